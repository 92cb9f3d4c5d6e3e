"""Whether a rational matrix is positive semidefinite, decided exactly."""

from collections.abc import Callable

from .arithmetic import Array, Value


def negative_direction(matrix: Array, between_steps: Callable[[], None] = lambda: None) -> list[Value] | None:
    """A rational x with x' M x < 0, or None if the symmetric M is positive semidefinite. It completes squares.

    ``between_steps`` may raise, to stop it.

    >>> import numpy as np
    >>> negative_direction(np.array([[1, 2], [2, 1]]) * Fraction(1))
    [Fraction(-2, 1), Fraction(1, 1)]
    """
    size = len(matrix)
    rest, eliminated = matrix.copy(), []
    for i in range(size):
        partner = next((j for j in range(i + 1, size) if rest[i, j] != 0), None)
        if rest[i, i] > 0 and partner is not None:
            row = rest[i, i + 1 :] / rest[i, i]
            for j in range(i + 1, size):
                between_steps()
                if rest[i, j] != 0:
                    rest[j, i + 1 :] -= rest[i, j] * row
            eliminated.append((i, row))
        elif rest[i, i] < 0 or partner is not None:
            x = matrix[i] * 0
            if rest[i, i] < 0:
                x[i] += 1
            else:
                x[i], x[partner] = -(rest[partner, partner] + 1) / (2 * rest[i, partner]), x[partner] + 1
            for j, row in reversed(eliminated):
                x[j] = -(row * x[j + 1 :]).sum()
            return list(x)
    return None
