"""Whether a rational matrix is positive semidefinite, decided exactly."""

from collections.abc import Callable

import numpy as np

from .arithmetic import Array, Value


def completed_squares(
    matrix: Array, between_steps: Callable[[], None] = lambda: None
) -> tuple[list[tuple[Value, Array]], Array]:
    """A symmetric M as ``sum(c x x') + rest``, with each c > 0. The rest is 0 just if M is positive semidefinite.

    This is LDL': each x begins with a 1, after that of the x before it. ``between_steps`` may raise, to stop it.

    >>> squares, rest = completed_squares(np.array([[2, -2], [-2, 2]]) * Fraction(1))
    >>> squares, bool((rest == 0).all())
    ([(Fraction(2, 1), array([Fraction(1, 1), Fraction(-1, 1)], dtype=object))], True)
    """
    rest, squares = matrix.copy(), []
    for i in range(len(rest)):
        if rest[i, i] > 0:
            pivot, x = rest[i, i], rest[i] / rest[i, i]
            for j in np.flatnonzero(x != 0):
                between_steps()
                rest[j, i:] -= pivot * x[j] * x[i:]
            squares.append((pivot, x))
        elif (rest[i] != 0).any():
            break
    return squares, rest


def negative_direction(matrix: Array, between_steps: Callable[[], None] = lambda: None) -> list[Value] | None:
    """A rational x with x' M x < 0, or None if the symmetric M is positive semidefinite.

    >>> negative_direction(np.array([[1, 2], [2, 1]]) * Fraction(1))
    [Fraction(-2, 1), Fraction(1, 1)]
    """
    squares, rest = completed_squares(matrix, between_steps)
    if not (left := np.argwhere(rest != 0)).size:
        return None
    i, partner = left[0]
    x = matrix[i] * 0
    x[partner] += 1
    if partner != i:
        x[i] = -(rest[partner, partner] + 1) / (2 * rest[i, partner])
    for _, row in reversed(squares):  # make each square vanish
        x[np.argmax(row != 0)] = -(row * x).sum()
    return list(x)
