"""A certificate is untrusted input: whatever it holds, the answer is a theorem or ``Rejected``."""

import json
from contextlib import suppress
from unittest.mock import patch

import pytest
from kernel_hostile import HOSTILE, Draft
from kernel_terms import add, certificate, eq, gt, mul, x

from blockproof.kernel import Exhausted, Rejected, check
from blockproof.kernel import certificate as reading
from blockproof.kernel.terms import BUDGET, bind, index, named, power, symbol


@pytest.mark.parametrize("text", ["", "{", "null", "1", '"a"', "[]", "{}", "NaN", b"\xff\xfe\x00", "\ud800", None, 7])
def test_what_is_no_certificate_is_rejected(text):
    with pytest.raises(Rejected, match=r"^the file: it is not in the form"):
        check(text)


def test_a_value_of_any_type_anywhere_raises_nothing_else():
    block = index("block", 0, None)
    formula = gt(bind(block, named("V", power(symbol("f", block), 2))), 0)
    read = certificate([formula], [("assume", [formula], []), ("algebra", [eq(0, 0), 0], [0])], [formula])
    outcomes = []

    def spoil(holder):
        for key in [*holder] if isinstance(holder, dict) else range(len(holder)):
            kept = holder[key]
            for holder[key] in (None, True, -1, 10**40, 0.5, float("inf"), "", "abc", [], [[]], [0, 0, 0], {"a": 0}):
                outcomes.append(False)
                with suppress(Rejected):
                    outcomes[-1] = check(json.dumps(read)).conclusions == (formula,)
            holder[key] = kept
            if isinstance(kept, dict | list):
                spoil(kept)

    spoil(read)
    assert 0 < sum(outcomes) < len(outcomes) / 20


def test_a_file_over_the_limit_is_not_parsed():
    text = json.dumps(certificate([eq(0, 0)], [("algebra", [eq(0, 0), 0], [])]))
    with patch.object(reading, "MAX_BYTES", len(text)):
        assert check(text)
        with pytest.raises(Exhausted, match="MB"):
            check(text + " ")


@pytest.mark.parametrize("name", [name for name in HOSTILE if not name.endswith(("lists", "integers", "integer"))])
def test_a_costly_certificate_is_given_up(name):
    """With a small budget, to be quick. ``benchmarks/kernel_refusals.py`` times these at full size."""
    with patch.object(reading, "MAX_WORK", 40_000), pytest.raises(Exhausted):
        check(HOSTILE[name](Draft(), 200_000))
    assert BUDGET.get(None) is None


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (lambda d: HOSTILE["many_free_indices"](d, 65 * 200), "too many free indices"),
        (lambda d: d.vanishes(d.tower(d.x, 3)), "a power grows too large"),
        (lambda d: d.vanishes(d.tower(d.number(3), 4)), "a polynomial grows too large"),
    ],
)
def test_a_limit_is_named(text, reason):
    with pytest.raises(Exhausted, match=reason):
        check(text(Draft()))


def test_a_long_integer_is_not_converted():
    with pytest.raises(Rejected, match="format is unknown"):
        check(HOSTILE["long_integer"](None, 10**6))


def test_a_term_that_doubles_is_read_once():
    term = x
    for _ in range(60):
        term = add(mul(2, term), mul(-1, term))
    assert check(json.dumps(certificate([eq(term, x)], [("algebra", [eq(term, x), 0], [])])))
