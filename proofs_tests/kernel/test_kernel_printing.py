"""What is printed is what was proved."""

import re
from collections import defaultdict
from fractions import Fraction
from itertools import product
from random import Random
from unittest.mock import patch

import pytest
from kernel_models import MODELS
from kernel_terms import Indices, add, eq, ge, gt, implies, ind, inv, mul, ne, sub, term, x, y

from blockproof.kernel import Exhausted, Theorem, describe
from blockproof.kernel.terms import apart, bind, named, power, symbol

w, model = Indices("finite"), MODELS["finite"][0]


def shown(*conclusions, hypotheses=(), framework="finite"):
    return describe(Theorem(framework, tuple(hypotheses), conclusions))


def line(formula, framework="finite"):
    lines = shown(formula, framework=framework).splitlines()
    return lines[lines.index("Then") + 1].strip()


def test_a_theorem_is_printed_with_every_definition():
    spread = named("S", bind(w.i, power(sub(w.outcome(w.i), named("S", symbol("f", w.k))), 2)))
    conclusions = ge(bind(w.a, mul(spread, w.arm(w.i), inv(x))), 0), eq(symbol("f", w.d, w.i), mul(spread, x))
    assert shown(*conclusions, hypotheses=[gt(x, "1/2")]).splitlines() == [
        "Framework finite: Each block is assigned completely at random, on its own.",
        "For every block and design and sample and unit:",
        "If",
        "  x > 1/2",
        "Then",
        "  E_a(S*[arm == 1]/x) >= 0",
        "  f == S*x",
        "Where",
        "  x is any number",
        "  S = sum_i((Y_t - S')^2)",
        "  arm is 1 if the unit is treated, 0 if it is a control, or that of another arm",
        "  f is any number for each design and unit",
        "  Y_t is the unit's outcome under treatment",
        "  S' = f'",
        "  f' is any number for each block",
    ]


def test_binders_and_formulas_show_their_reach():
    P, Q, f = gt(x, 0), ne(y, 0), lambda member: symbol("f", member)
    assert line(implies(implies(P, Q), implies(Q, P))) == "if (if x > 0, then y != 0), then if y != 0, then x > 0"
    assert line(implies(bind(w.k, P), Q)) == "if (for every block k: x > 0), then y != 0"
    assert line(bind(w.k, implies(P, Q))) == "for every block k: if x > 0, then y != 0"
    assert line(gt(bind(w.j, mul(f(w.i), f(w.j))), 0)) == "sum_i2(f*f[i2]) > 0"
    assert line(bind(w.j, gt(f(w.j), f(w.i)))) == "for every unit i2: f[i2] > f"
    assert line(gt(bind(w.k2, bind(w.m, mul(f(w.k), f(w.m)))), 0)) == "sum_k2(sum_{i of k2}(f*f'[i])) > 0"
    assert line(gt(power(bind(w.s, add(x, y)), 2), power(ind(P), 2))) == "E_s(x + y)^2 > [x > 0]^2"
    assert line(gt(power(named("V", x), 2), 0)) == "V^2 > 0"


def test_printed_arithmetic_has_the_value_of_its_term():
    """The text is read by Python's own rules of precedence."""
    leaves = [x, y, *map(term, [-1, 1, 2, "1/2", "-3/2"])]
    values = {"F": Fraction, "x": Fraction(7, 3), "y": Fraction(-5, 11)}
    random, compared = Random(0), 0

    def build(depth):
        if not depth:
            leaf = random.choice(leaves)
            return leaf, values.get(leaf.label) or Fraction(leaf.label)
        (a, u), (b, v) = build(depth - 1), build(random.randrange(depth))
        options = [(add(a, b), u + v), (sub(b, a), v - u), (mul(a, b), u * v), (mul(b, a), u * v), (power(a, 2), u**2)]
        return random.choice([*options, (ind(gt(a, b)), Fraction(u > v)), *([(inv(a), 1 / u)] if u else [])])

    for built, value in (build(depth) for depth in (2, 3) for _ in range(150)):
        text = re.sub(r"(\d+)", r"F(\1)", line(eq(built, 0)).removesuffix(" == 0"))
        compared += eval(text.replace("^", "**").replace("[", "F(").replace("]", ")"), values) == value
    assert compared == 300


def test_theorems_that_print_alike_mean_the_same():
    """Every way to bind some indices in some products, in each order."""
    f = [symbol("f", each) for each in (w.i, w.j, w.m, w.k, w.k2)]
    bodies = [mul(a, b) for a, b in product([*f, named("f", f[0]), named("f", f[2])], [*f, apart(w.i, w.j)])]
    for member in (w.j, w.m, w.i, w.k2, w.k):
        for body in [*bodies]:
            if not any(each.parent is member for each in body.free) and member in body.free:
                bodies += [bind(member, body), bind(member, add(body, 1)), add(bind(member, body), 1)][
                    : 1 + 2 * (member is w.k)
                ]
    texts = defaultdict(set)
    for body in bodies:
        if body.free <= {w.k, w.i}:
            texts[shown(eq(body, 0))].add(body)
    assert len(texts) > 100
    assert all(len(alike) == 1 for alike in texts.values())


def test_the_framework_and_the_hypotheses_are_printed():
    P, Q = gt(x, 0), gt(y, 0)
    texts = [shown(P, framework=name) for name in MODELS]
    texts += [shown(P, Q), shown(P, hypotheses=[Q]), shown(Q, hypotheses=[P]), shown(P, hypotheses=[P, Q])]
    assert len({*texts}) == len(texts)


def test_a_theorem_too_deep_to_print_is_refused():
    deep = x
    for _ in range(2000):
        deep = inv(deep)
    with pytest.raises(Exhausted, match="too deeply"):
        shown(gt(deep, 0))


def test_a_theorem_too_long_to_print_is_refused():
    doubled = term(10**3000)
    for _ in range(60):
        doubled = add(doubled, doubled)
    with pytest.raises(Exhausted, match="too long"):
        shown(gt(doubled, 0))


def test_printing_has_a_budget_too():
    wide = bind(w.k, add(*(symbol(f"wide{place}", w.k) for place in range(500))))
    with patch("blockproof.kernel.printing.MAX_WORK", 100), pytest.raises(Exhausted, match="more work"):
        shown(gt(wide, 0))
    assert shown(gt(wide, 0))
