"""What a guarded function made of one data set."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Answer:
    """``value`` is the variance, or the square of ``se`` if only that came. None gives no answer, for the ``reason``.

    ``error`` tells a crash from a quiet decline. The other parts are as returned: None if absent or NaN.
    """

    value: float | None
    reason: str = ""
    changed_input: bool = False
    estimate: float | None = None
    df: float | None = None
    ci: tuple[float, float] | None = None
    se: float | None = None
    error: str | None = None

    def __str__(self) -> str:
        if self.value is None:
            return f"declined ({self.reason})" if self.error is None else f"an error ({self.error})"
        return repr(self.value)

    def is_near(self, expected: Fraction | float, tolerance: float) -> bool:
        return self.value is not None and abs(self.value - float(expected)) <= tolerance
