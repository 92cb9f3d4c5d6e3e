"""What one cell of a file may hold."""

import re
from fractions import Fraction

_DECIMAL = re.compile(r"[+-]?([0-9]{1,100}\.?[0-9]{0,100}|\.[0-9]{1,100})([eE][+-]?[0-9]{1,2})?")
_FRACTION = re.compile(r"[+-]?[0-9]{1,100}/0{0,9}[1-9][0-9]{0,99}")


def exact_number(cell: str) -> Fraction:
    if not (_DECIMAL.fullmatch(cell) or _FRACTION.fullmatch(cell)):
        raise ValueError("a number such as 2, 0.1 or 1/3")
    return Fraction(cell)
