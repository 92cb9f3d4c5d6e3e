"""Stored certificates keep opening, and an altered one is rejected or still proves something true."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kernel_models import MODELS
from kernel_terms import PARENTS, Indices, add, certificate, eq, ge, gt, implies, inv, mul, x, y

from blockproof.kernel import Rejected, check, describe
from blockproof.kernel.frameworks import AXIOMS, FRAMEWORKS, first_indices
from blockproof.kernel.rules import RULES
from blockproof.kernel.terms import bind, named, power, symbol

#: Certificates of format 1. Every later release must accept them, so they are never written again.
STORED = {path.stem: path.read_text() for path in sorted((Path(__file__).parent / "format_1").glob("*.json"))}
w = Indices("finite")
P, Q = gt(x, 0), ge(y, 1)


def checked(read):
    return check(json.dumps(read))


def is_true(theorem):
    return all(model.satisfies(theorem.hypotheses, theorem.conclusions) for model in MODELS[theorem.framework])


def assumed(formula, framework="finite"):
    return certificate([formula], [("assume", [formula], [])], [formula], framework)


def test_the_theorem_is_the_one_that_is_stated():
    formula = bind(w.k, implies(P, ge(add(named("V", power(x, 2)), inv("-2/3")), bind(w.i, w.arm(w.i)))))
    assert checked(assumed(formula)) == ("finite", (formula,), (formula,))
    assert checked(assumed(gt(mul(w.arm(w.i), w.outcome(w.i)), 0)))
    assert check(json.dumps(assumed(P)).encode()).conclusions == (P,)


def test_each_conclusion_needs_a_step_with_no_other_hypothesis():
    steps = [("assume", [P], []), ("assume", [Q], []), ("discharge", [P], [0])]
    assert checked(certificate([implies(P, P), Q], steps, [Q, gt(y, 0)]))
    for conclusions, hypotheses in [([P], []), ([P], [Q]), ([Q, P], [Q]), ([P, Q], [Q]), ([], [P]), ([eq(x, x)], [P])]:
        with pytest.raises(Rejected, match=r"^the theorem: no step proves it"):
            checked(certificate(conclusions, steps, hypotheses))


def test_a_rejection_names_its_place():
    with pytest.raises(Rejected, match=r"^step 1: it names no rule"):
        checked(certificate([P], [("assume", [P], []), ("trust", [P], [])], [P]))
    with pytest.raises(Rejected, match=r"^step 0: it refers to nothing"):
        checked(certificate([P], [("apply", [], [1, 1]), ("apply", [], [0, 0])]))


def test_a_theorem_has_formulas_of_its_own_with_plain_indices():
    borrowed = certificate([], [("algebra", [eq(x, x), 0], [])])
    borrowed["theorem"]["conclusions"] = borrowed["proof"]["steps"][0][1][:1]
    wrong = [borrowed, assumed(gt(symbol("f", w.j), 0)), assumed(gt(symbol("f", w.m), 0))]
    wrong += [certificate([P], [("assume", [P], [])], [P, extra]) for extra in (x, gt(symbol("f", w.j), 0))]
    for read in wrong:
        with pytest.raises(Rejected, match=r"^the theorem"):
            checked(read)


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_an_index_has_the_parent_that_its_framework_gives_it(framework):
    assert FRAMEWORKS[framework].parents == PARENTS[framework]
    v = Indices(framework)
    assert {*first_indices(FRAMEWORKS[framework]).values()} == {*v.stages, v.k, v.i}
    for sort in ("design", "strata", "sample", "assignment", "block", "unit", "other"):
        for parent in (None, *v.stages, v.k, v.i):
            read = certificate(
                [P],
                [("assume", [P], []), ("assume", [gt(symbol("f", *[parent] * bool(parent)), 0)], [])],
                [P],
                framework,
            )
            rows = read["theorem"]["terms"] + read["proof"]["terms"]
            places = [n for n, row in enumerate(rows) if row[0] == "index"][-1:]
            read["proof"]["terms"].append(["index", [sort, 3], places])
            if PARENTS[framework].get(sort, "none") == (parent and parent.label[0]):
                assert checked(read)
            else:
                with pytest.raises(Rejected):
                    checked(read)


def test_only_well_formed_terms_are_read():
    """Term 0 is x, 1 is 0, 2 is x > 0, 3 is a block and 4 is a named x."""

    def with_term(row):
        read = assumed(P)
        read["proof"]["terms"] = [["index", ["block", 0], []], ["named", "block", [0]], row]
        return read

    right = [["number", "-12/8", []], ["^", 2, [0]], ["total", None, [3, 0]], ["all", None, [3, 2]], ["+", None, [0]]]
    right += [["symbol", "f", [3] * 6], ["index", ["unit", 10**11], [3]], ["number", "9" * 4000, []]]
    wrong = [["bound", 0, []], ["bound", None, []], ["total", "block", [0]], ["total", None, [0]], ["all", None, [2]]]
    wrong += [["total", None, [3, 2]], ["all", None, [3, 0]], ["total", None, [4, 0]], ["total", None, [3, 3]]]
    wrong += [["index", ["unit", 0], [4]], ["index", ["unit", True], [3]], ["index", ["unit", "0"], [3]]]
    wrong += [["number", text, []] for text in ("1/0", "1.5", "1e9", " 1", "", "1_0", "9" * 4001, 1, None)]
    wrong += [["*", 2, [0]], ["+", "x", [0]], ["^", None, [0]], ["^", 2.0, [0]], ["^", True, [0]], ["^", 10**30, [0]]]
    wrong += [["named", None, [0]], ["symbol", None, []], ["number", "1", [0]], ["index", None, []], ["-", None, [0]]]
    wrong += [["+", None, parts] for parts in ([5], [6], [-5], [True], [0.0], ["0"], "0", {}, None)]
    wrong += [["symbol", "f", parts] for parts in ("", {})]
    for row in right:
        assert checked(with_term(row))
    for row in wrong:
        with pytest.raises(Rejected, match=r"^term 5: "):
            checked(with_term(row))


def test_equal_numbers_are_one_term():
    read = assumed(gt("1/2", 0))
    read["theorem"]["terms"][:2] = [["number", "2/4", []], ["number", "-0", []]]
    assert checked(read).conclusions == (gt("1/2", 0),)


def test_the_format_and_the_framework_must_be_known():
    for version in (0, 2, True, 1.0, "1"):
        with pytest.raises(Rejected):
            checked(assumed(P) | {"format": version})
    with pytest.raises(Rejected, match="framework is unknown"):
        checked(assumed(P, "infinite"))


@pytest.mark.parametrize("name", STORED)
def test_a_stored_certificate_opens_and_is_true(name):
    theorem = check(STORED[name])
    assert theorem.framework == name.partition(".")[0]
    assert is_true(theorem)


def test_some_certificates_are_stored():
    assert len(STORED) >= 3


def alter(read, random):
    """One change that keeps the form of a certificate, most often to what it states."""
    stated, proof = read["theorem"], read["proof"]
    rows = stated["terms"] + proof["terms"]
    place = random.randrange(len(random.choice([stated["terms"], rows])))
    row, one_step = rows[place], random.choice(proof["steps"])
    match random.randrange(8):
        case 0:
            stated["framework"] = random.choice([name for name in MODELS if name != stated["framework"]])
        case 1 if stated["hypotheses"]:
            stated["hypotheses"].pop(random.randrange(len(stated["hypotheses"])))
        case 2:
            one_step[0] = random.choice([*RULES, *AXIOMS])
        case 3 if places := random.choice(one_step[1:]):
            places[-1] = random.randrange(places[-1] + 1)
        case 4:
            relations = [n for n, each in enumerate(stated["terms"]) if each[0] in ("==", ">=", ">", "!=")]
            rows[random.choice(relations)][0] = random.choice(["==", "!=", ">=", ">"])
        case 5:
            random.choice([each for each in rows if each[0] == "number"])[1] = str(random.randrange(-2, 3))
        case 6:
            named_rows = [each for each in rows if each[0] in ("symbol", "named")]
            random.choice(named_rows)[1] = random.choice(["Y_t", "Y_c", "n_k", "n_tk", "n_Ck", "f"])
        case _ if row[2]:
            alike = [n for n in range(place) if rows[n][0] == rows[row[2][-1]][0]]
            row[2][-1] = random.choice(alike)


@pytest.mark.parametrize("name", STORED)
@given(st.randoms(use_true_random=True))
def test_an_altered_certificate_is_rejected_or_true(name, random):
    for _ in range(4):
        alter(read := json.loads(STORED[name]), random)
        with suppress(Rejected):
            theorem = checked(read)
            assert is_true(theorem)
            assert describe(theorem)
