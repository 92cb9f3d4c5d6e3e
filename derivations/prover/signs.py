"""What is known of a sign: the set of those that it may have."""

from typing import TypeAlias

Sign: TypeAlias = frozenset[int]

POSITIVE: Sign = frozenset({1})
NEGATIVE: Sign = frozenset({-1})
NIL: Sign = frozenset({0})
NON_NEGATIVE = POSITIVE | NIL
UNKNOWN = NON_NEGATIVE | NEGATIVE


def of_number(number: float) -> Sign:
    return POSITIVE if number > 0 else NEGATIVE if number < 0 else NIL


def of_product(*factors: Sign) -> Sign:
    product = POSITIVE
    for factor in factors:
        product = frozenset(a * b for a in product for b in factor)
    return product


def of_power(base: Sign, exponent: int) -> Sign:
    """A negative power is taken to be defined, so its base is not zero."""
    return frozenset(sign ** abs(exponent) for sign in base if sign or exponent > 0) or UNKNOWN


def of_sum(*terms: Sign) -> Sign:
    signs = frozenset().union(*terms) - NIL
    if len(signs) > 1:
        return UNKNOWN
    return signs | NIL if all(0 in term for term in terms) else signs
