"""The prover's rules one at a time, and with no help from the routes that would catch its mistakes."""

import re
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from more_itertools import powerset

from blockproof.checks.verifying import routes
from blockproof.checks.verifying.prove import read, read_assumptions
from blockproof.derivations import CATALOGUE, as_text
from blockproof.derivations.notation.statement import Statement
from blockproof.derivations.prover import closed_form, derive, signs
from blockproof.derivations.prover.handelman import Fact, certify, contradictory
from blockproof.derivations.prover.ratios import GENERATORS, Ratio, combination

x, y = GENERATORS[:2]
SIGNS = [frozenset(each) for each in powerset((-1, 0, 1)) if each]


def numbers_with(sign):
    return [value for value in (-2, -1, 0, 1, 2) if signs.of_number(value) <= sign]


def signs_of(values):
    return {(value > 0) - (value < 0) for value in values}


@pytest.mark.parametrize("one", SIGNS, ids=str)
def test_the_arithmetic_of_signs_is_that_of_numbers(one):
    assert signs_of(numbers_with(one)) == one
    for other in SIGNS:
        pairs = list(product(numbers_with(one), numbers_with(other)))
        assert signs.of_product(one, other) == signs_of(a * b for a, b in pairs)
        assert signs.of_sum(one, other) == signs_of(a + b for a, b in pairs) or {-1, 1} <= one | other
        assert signs.of_sum(one, other) >= signs_of(a + b for a, b in pairs)
    for power in (-2, -1, 1, 2, 3):
        possible = signs_of(a**power for a in numbers_with(one) if a or power > 0)
        assert signs.of_power(one, power) == (possible or signs.UNKNOWN)


@pytest.mark.parametrize(
    ("target", "strict", "expected"),
    [
        (x - 1, False, {0, 1}),
        (x - 1, True, {1}),
        (1 - x, False, {-1, 0}),
        (x, False, {1}),
        (x - 2, True, {-1, 0, 1}),
        (x * y - x, False, {0, 1}),
        ((x - 1) * (y - x), True, {0, 1}),
        (y - 2 * x, True, {-1, 0, 1}),
        (x - 1 - fmpq(1, 10**12), False, {-1, 0, 1}),
    ],
    ids=str,
)
def test_a_certificate_gives_no_more_than_follows(target, strict, expected):
    assert certify(target, [Fact(x - 1, strict), Fact(y - x, False)]) == expected


def test_a_wrong_proposal_from_the_linear_program_is_rejected(monkeypatch):
    monkeypatch.setattr("scipy.optimize.linprog", lambda gain, **_: SimpleNamespace(status=0, x=np.ones(len(gain))))
    assert certify(x - 2, [Fact(x - 1, False)]) == signs.UNKNOWN
    assert certify(x, [Fact(x - 1, False)]) == signs.POSITIVE


def test_a_contradiction_must_be_exact():
    assert contradictory([Fact(x - 2, False), Fact(1 - x, False)])
    assert not contradictory([Fact(x - 1, False), Fact(1 - x, False)])
    assert not contradictory([])


POLYNOMIALS = st.builds(lambda a, b, c, d: a * x * y + b * x + c * y + d, *[st.integers(-3, 3)] * 3, st.integers(1, 3))
RATIOS = st.builds(Ratio.of, POLYNOMIALS, POLYNOMIALS)


def at(ratio, first=fmpq(101, 7), second=fmpq(-53, 11)):  # noqa: B008
    point = [first, second, *[fmpq(0)] * (len(GENERATORS) - 2)]
    return ratio.top(*point) / ratio.bottom(*point)


@given(RATIOS, RATIOS)
def test_ratios_compute_as_numbers_do(a, b):
    assert [*map(at, (a + b, a - b, a * b, a / b))] == [at(a) + at(b), at(a) - at(b), at(a) * at(b), at(a) / at(b)]
    assert at(a.substitute(0, b + Ratio.of(x**2))) == at(a, at(b) + at(Ratio.of(x**2)))
    assert (a * b).bottom.leading_coefficient() == (a * b).top.gcd((a * b).bottom) == 1


def test_a_combination_is_found_where_there_is_one():
    basis = [Ratio.of(1), Ratio.of(x, x - y), Ratio.of(x)]
    assert [*map(at, combination(Ratio.of(x**2, x - y), basis, [0]))] == [0, at(Ratio.of(y)), 1]
    assert combination(Ratio.of(x**3, x - y), basis, [0]) is None


def stated(text, *assumptions):
    parsed = read(text)
    return Statement((parsed.value,), (*read_assumptions(assumptions), *parsed.domain))


#: A statement that is just true, then one beside it that is just false, then any assumptions.
EDGES = [
    ("n_k >= 2", "n_k > 2"),
    ("n_tk >= 1", "n_tk > 1"),
    ("n_ck >= 1", "n_ck > 1"),
    ("K >= 1", "K > 1"),
    ("n >= 2*K", "n > 2*K"),
    ("n >= n_k", "n > n_k"),
    ("n >= n_k + 2*(K - 1)", "n >= n_k + 2*K - 1"),
    ("n_k >= 4", "n_k >= 5", "n_k > 3"),
    ("n_k >= 3", "n_k > 3", "n_k >= 3"),
    ("n_k >= 3", "n_k >= 4", "2*n_k > 5"),
    ("n > 4", "K >= 4", "n_k < n/2"),
    ("n == 2*K", "n == 3*K", "n_k <= 2"),
    ("n_k == 3", "n_tk == 1", "n_k >= 3", "n_k <= 3"),
    ("1/(K - 1) > 0", "1/(K - 2) > 0"),
    ("1/(n_k - 3)^2 > 0", "(n_k - 3)^2 > 0"),
    ("n_k > 3", "n_k < 3", "1/(n_k - 3) > 0"),
    ("sum(1/n_k) > 0", "sum(1/n_k) >= 1"),
    ("sum(1 - n_tk) <= 0", "sum(1 - n_tk) < 0"),
    ("sum(w_k^2) >= 1/K", "sum(w_k^2) > 1/K"),
    ("sum(tau_k^2) >= sum(tau_k)^2/K", "sum(tau_k^2) >= sum(tau_k)^2"),
    ("sum(w_k*est_k^2) >= est^2", "sum(w_k*est_k^2) >= 2*est^2"),
    ("S2_tck <= 2*S2_tk + 2*S2_ck", "S2_tck <= 2*S2_tk + 19/10*S2_ck"),
    ("S2_tk <= 2*S2_tck + 2*S2_ck", "S2_tk <= S2_tck + S2_ck"),
    ("S2_tk + 1 > 0", "S2_tk > 0"),
    ("s2_tk >= 0", "s2_tk > 0"),
    ("var(est) >= 0", "var(est) > 0"),
    ("tau^2 >= 0", "tau^3 >= 0"),
    ("tau_k == 0", "S2_tck == 0", "sum(tau_k^2) == 0"),
    ("S2_tk == 0", "tau_k == 0", "S2_tk + tau^2 == 0"),
    ("sum(n_k*tau_k^2) == 2*sum(tau_k^2)", "tau_k == 0", "sum((n_k - 2)*tau_k^2) == 0"),
    ("n_k > 1", "tau_k == 0", "(n_k - 3)*tau_k == 0"),
    ("tau^2 == S2_tk", "tau == 0", "tau^2 - S2_tk == 0"),
    ("n_k > 1", "tau == 0", "tau*S2_tk == 0"),
    ("n_k*sum(w_k*V_k) >= 0", "5*w_k*sum(w_k*V_k) >= var(est)"),
    ("(n_k + 4)*sum(S2_tk) >= 6*sum(S2_tk)", "(n_k + 4)*sum(S2_tk) >= sum(n_k*S2_tk)"),
    ("sum(sum(S2_tk)/n_k) >= 0", "sum(((n_k + 4)*sum(S2_tk) - sum(n_k*S2_tk))/n_k^8) >= 0"),
    ("sum(n_k*sum(tau_k)) == n*sum(tau_k)", "n_k*sum(tau_k) >= sum(n_k*tau_k)"),
    ("((n_k - 2)*n_k + (n_k - 3)^2)*(tau^2 + 1) > 0", "((n_k - 2)*n_k + (n_k - 2)^2)*(tau^2 + 1) > 0"),
    ("sum(n_k) == n", "n_k == n/K"),
]


@pytest.mark.parametrize("edge", EDGES, ids=lambda edge: edge[1])
def test_the_prover_stops_exactly_where_a_statement_turns_false(edge):
    true, false, *assumptions = edge
    assert not derive(stated(false, *assumptions)).closed
    assert derive(stated(true, *assumptions)).closed


@pytest.mark.parametrize("assumptions", [["n_k < 2"], ["n < 2*K"], ["n_k > 3", "n_k < 4"], ["K > n"]])
def test_contradictory_hypotheses_close_nothing(assumptions):
    proof = derive(stated("tau == 1", *assumptions))
    assert (proof.closed, "no design" in proof.obstacle) == (False, True)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("E(est)", "tau"),
        ("var(est)", "sum(V_k*n_k^2/n^2)"),
        ("var(est_k)", "V_k"),
        ("E(s2_tk)", "S2_tk"),
    ],
)
def test_a_closed_form_reads_as_a_person_would_write_it(expression, text):
    assert as_text(closed_form(read(expression).value, Statement((), read(expression).domain))) == text


@pytest.mark.parametrize(
    "id",
    [
        "finite.small_m.bias",
        "finite.hybrid_p.conservative",
        "finite.hybrid_m.bias",
        "finite.weighted_regression.bias",
        "finite.big_block.conservative",
        "finite.rct_yes.conservative",
        "finite.pairs_of_pairs.bias",
    ],
)
def test_the_steps_of_a_proof_are_true(id):
    proved = CATALOGUE[id].statement
    shown = [formula for step in derive(proved).steps for formula in step.formulas]
    assert len(shown) > 3
    assert (
        routes.enumeration(replace(proved, conclusions=(*shown,), assuming=proved.hypotheses), hunt=False).status
        == "holds"
    )


@pytest.mark.parametrize(
    ("id", "held"), [("stratified.small_p.bias", ["sample"]), ("two_stage.small_m.unbiased", ["sample", "strata"])]
)
def test_each_stage_says_what_it_holds_fixed(id, held):
    text = " ".join(step.text for step in derive(CATALOGUE[id].statement).steps)
    assert re.findall(r"holding the (\w+) fixed", text) == held
