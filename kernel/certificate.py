"""Reading a certificate, and replaying its steps.

It is ``{"format": 1, "theorem": {"framework", "terms", "hypotheses", "conclusions"}, "proof": {"terms", "steps"}}``.
A term is ``[operator, label, parts]`` and a step is ``[rule, terms, premises]``. Each refers to earlier ones by their
places, so there can be no cycle. The proof's terms are numbered on from the theorem's.
"""

import json
import re
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from . import terms as build
from .frameworks import AXIOMS, FRAMEWORKS, first_indices
from .rules import RULES, Sequent, hypotheses_of
from .terms import BUDGET, FORMULA, RELATIONS, Exhausted, Rejected, Term, require, spend

FORMAT = 1
MAX_BYTES, MAX_WORK = 10**7, 10**7

_Item = TypeVar("_Item")


class Theorem(NamedTuple):
    """In every model of the framework, and for all values of the free indices, the hypotheses give the conclusions."""

    framework: str
    hypotheses: tuple[Term, ...]
    conclusions: tuple[Term, ...]


def check(certificate: str | bytes) -> Theorem:
    """The theorem that a certificate proves. If it proves none, :class:`Rejected` says where it fails."""
    place, token = "the file", BUDGET.set([MAX_WORK])
    try:
        require(len(certificate) <= MAX_BYTES, f"it is over {MAX_BYTES // 10**6} MB", Exhausted)
        read = json.loads(certificate, parse_int=lambda digits: int(digits[:12]))  # no place or label is longer
        require(_typed(read["format"], int) == FORMAT, "its format is unknown; a later blockproof may read it")
        stated, proof, terms, proved = read["theorem"], read["proof"], list[Term](), list[Sequent]()
        require((framework := stated["framework"]) in FRAMEWORKS, "its framework is unknown")
        for op, label, parts in stated["terms"] + proof["terms"]:
            place = f"term {len(terms)}"
            terms.append(_term(framework, op, label, _chosen(terms, parts)))
        place, own = "the theorem", terms[: len(stated["terms"])]
        theorem = Theorem(framework, _chosen(own, stated["hypotheses"]), _chosen(own, stated["conclusions"]))
        plain = {*first_indices(FRAMEWORKS[framework]).values()}
        for formula in theorem.hypotheses + theorem.conclusions:
            require(formula.kind == FORMULA, "it states something that is not a formula")
            require(formula.free <= plain, "it has a stray free index")
        for name, arguments, premises in proof["steps"]:
            place = f"step {len(proved)}"
            used = _chosen(proved, premises)
            spend(10 + sum([1 + len(premise.hypotheses) for premise in used]))
            proved.append(derive(framework, _typed(name, str), _chosen(terms, arguments), used))
        place, allowed = "the theorem", frozenset(theorem.hypotheses)
        reached = {each.formula for each in proved if each.hypotheses <= allowed}
        require(theorem.conclusions and reached >= {*theorem.conclusions}, "no step proves it from its hypotheses")
    except Rejected as reason:
        raise type(reason)(f"{place}: {reason}") from None
    except (RecursionError, OverflowError):
        raise Exhausted(f"{place}: it is nested too deeply") from None
    except (ValueError, TypeError, LookupError):
        raise Rejected(f"{place}: it is not in the form of a certificate") from None
    finally:
        BUDGET.reset(token)
    return theorem


@lru_cache(maxsize=2**16)
def derive(framework: str, name: str, terms: tuple[Term, ...], premises: tuple[Sequent, ...]) -> Sequent:
    """What one step proves. Certificates share their lemmas, so the answers are kept."""
    require(name in RULES or name in AXIOMS, "it names no rule")
    conclude, kinds, needed = RULES.get(name) or AXIOMS[name]
    given = (*terms, *(premise.formula for premise in premises))
    wanted = kinds + ((FORMULA,) * len(premises) if needed is None else needed)
    fits = len(given) == len(wanted) and all(kind in (t.kind, t.op) for t, kind in zip(given, wanted, strict=True))
    require(fits and len(terms) == len(kinds), f"{name} does not take these")
    formula = conclude(*given) if name in RULES else conclude(FRAMEWORKS[framework], *given)
    return Sequent(hypotheses_of(name, terms, premises), formula)


def _term(framework: str, op: Any, label: Any, parts: tuple[Term, ...]) -> Term:
    match op, label, parts:
        case "index", [str(sort), int(serial)], [] | [Term(op="index")] if type(serial) is int:
            require(FRAMEWORKS[framework].parents[sort] == (parts[0].sort if parts else None), "its parent is wrong")
            return build.index(sort, serial, *parts or [None])
        case "number", str(), [] if re.fullmatch(r"-?[0-9]{1,4000}(/[1-9][0-9]{0,3999})?", label):
            spend(len(label))
            return build.number(Fraction(label))
        case "symbol", str(), _:
            return build.symbol(label, *parts)
        case "named", str(), [body]:
            return build.named(label, body)
        case "^", int(), [base]:
            return build.power(base, label)
        case "total" | "all", None, [Term(op="index") as member, body] if (op == "all") == (body.kind == FORMULA):
            return build.bind(member, body)
    require(label is None and op in ("+", "*", "inverse", "indicator", "implies", *RELATIONS), "it is no term")
    return build.make(op, *parts)


def _typed(value: Any, kind: type[_Item]) -> _Item:
    require(type(value) is kind, "it is not in the form of a certificate")
    return value


def _chosen(earlier: Sequence[_Item], places: Any) -> tuple[_Item, ...]:
    spend(4 + len(_typed(places, list)))
    require(all(type(n) is int and 0 <= n < len(earlier) for n in places), "it refers to nothing that comes before")
    return tuple([earlier[n] for n in places])
