"""A proof for a person: the steps of the certificate that the search left a note on."""

from collections.abc import Sequence
from dataclasses import dataclass

from more_itertools import map_reduce, unique_everseen
from sympy import Basic, Implies, Mul

from ...kernel.terms import Term
from ..notation.printing import as_text
from ..notation.symbols import QUANTITIES
from ..notation.translation import Translation
from .building import free_of_sort, order
from .facts import Fact, proof_of
from .readback import Readback

#: A formula with more characters than this is left to the certificate.
_LONGEST_SHOWN = 900


@dataclass(frozen=True)
class Step:
    """One step of a proof: a sentence, and the formulas that it establishes.

    They hold on the designs that meet the conditions in ``case``. A ``detail`` may be passed over at a first reading.
    """

    text: str
    formulas: tuple[Basic, ...] = ()
    case: tuple[Basic, ...] = ()
    detail: bool = False


def explain(translation: Translation, facts: Sequence[Fact], first_case: tuple[Term, ...]) -> tuple[Step, ...]:
    """The steps of the first case that is not empty come in full. Those of the others are details."""
    readback, assumed = Readback(translation), {*translation.hypotheses, *translation.provisos}

    def conditions(fact: Fact, *, of_blocks: bool) -> tuple[Term, ...]:
        own = sorted(fact.sequent.hypotheses - assumed, key=order)
        return tuple(each for each in own if bool(free_of_sort(each, "block")) == of_blocks)

    def formula(fact: Fact) -> Basic | None:
        relation = readback.relation(fact.formula)
        among = Mul(*map(readback.among, conditions(fact, of_blocks=True)))
        if relation.lhs == relation.rhs or relation.free_symbols - QUANTITIES.keys() or not relation.free_symbols:
            return None
        return None if len(as_text(relation)) > _LONGEST_SHOWN else relation if among == 1 else Implies(among, relation)

    def formulas(shown: Sequence[Fact]) -> tuple[Basic, ...]:
        return tuple(unique_everseen(each for each in map(formula, shown) if each is not None))

    steps = []
    noted = [fact for fact in proof_of(facts) if fact.note]
    alike = map_reduce(noted, lambda fact: (fact.note.text, conditions(fact, of_blocks=False)))
    for (text, case), members in alike.items():
        where, other = tuple(map(readback.relation, case)), not {*case} <= {*first_case}
        if reasons := formulas([each for fact in members for each in fact.note.because]):
            steps.append(Step(f"{text} rests on:", reasons, where, detail=True))
        if shown := formulas(members):
            steps.append(Step(f"{text}:", shown, where, detail=other))
    return tuple(steps)
