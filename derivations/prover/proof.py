"""Proving a statement for every design. The search writes a certificate, and the kernel says whether it is a proof."""

from dataclasses import dataclass, field, replace
from functools import partial
from threading import RLock

from sympy import Expr

from ...kernel import Exhausted, Rejected, Theorem, check, describe
from ...kernel.terms import Term, negation
from ..notation.relations import equal
from ..notation.statement import Statement
from ..notation.translation import Translation, Untranslatable
from .building import CENTRAL, subterms
from .case import Case
from .explaining import Step, explain, left_over
from .facts import Fact, by, certificate
from .moments import moments_of
from .readback import Readback
from .scopes import Attempt, Splits, Work
from .stops import Left, Spent, Split, Stuck
from .tidying import Tidying, means_in
from .unknowns import Unknowns, with_room

#: The least that one attempt counts for, in the work of a search.
_AN_ATTEMPT = 2000
#: Threads take turns, as all searches share what has been worked out of a framework.
_TURN = RLock()


@dataclass(frozen=True)
class Proof:
    """``closed`` means that the kernel accepted the certificate, for exactly the statement asked."""

    closed: bool
    steps: tuple[Step, ...] = ()
    obstacle: str = ""
    certificate: str | None = field(default=None, repr=False)
    #: The statement proved, as the kernel prints it.
    theorem: str | None = field(default=None, repr=False)


def derive(statement: Statement) -> Proof:
    """Try to prove a statement for any number of blocks of any sizes.

    A closed proof does not show that any design meets the hypotheses, and an open one refutes nothing.
    """
    try:
        with _TURN:
            search = _Search(Translation(statement))
            facts = search.cases((), {})
        if not search.inhabited:
            raise Stuck("no design meets the hypotheses and has the statement defined")
        translation = search.translation
        used = frozenset[Term]().union(*(fact.sequent.hypotheses for fact in facts))
        hypotheses = dict.fromkeys((*translation.hypotheses, *(each for each in translation.provisos if each in used)))
        written = certificate(Theorem(translation.framework, (*hypotheses,), translation.conclusions), facts)
        if not translation.is_proved_by(theorem := check(written)):
            raise Rejected("the theorem: it is not the statement that was asked")
        printed = describe(theorem)
    except Left as left:
        return Proof(False, obstacle=left_over(search.translation, left.relation, left.conditions))
    except (Stuck, Untranslatable) as obstacle:
        return Proof(False, obstacle=str(obstacle))
    except Spent:
        return Proof(False, obstacle="the search has done all the work that it may")
    except (Exhausted, RecursionError):
        return Proof(False, obstacle="the proof is too long for the kernel to check")
    except Rejected as reason:
        raise AssertionError(f"The kernel rejected the search's certificate at {reason}.") from reason
    return Proof(True, explain(translation, facts, search.inhabited[0]), certificate=written, theorem=printed)


def closed_form(expression: Expr, hypotheses: Statement) -> Expr | None:
    """An expression with no mean over assignments in it that should be equal. It is still to be proved."""
    try:
        with _TURN:
            search = _Search(Translation(replace(hypotheses, conclusions=(equal(expression, 0),))))
            term = search.tidying.tidy(search.translation.term(expression)).right
    except (Stuck, Spent, Untranslatable):
        return None
    return None if "assignment" in means_in(term) else Readback(search.translation).expression(term)


class _Search:
    def __init__(self, translation: Translation) -> None:
        statement = translation.statement
        self.translation, self._work = translation, Work()
        self.tidying = Tidying(
            translation, moments_of(statement.framework, translation.framework != statement.framework)
        )
        #: The conditions of each case that was not shown to be empty.
        self.inhabited: list[tuple[Term, ...]] = []

    def cases(self, conditions: tuple[Term, ...], splits: dict[tuple[Term, tuple[Term, ...]], Term]) -> list[Fact]:
        """A fact for each conclusion, under some conditions on the design."""
        effort = 0
        while True:
            self._work.spend(_AN_ATTEMPT)
            try:
                return with_room(partial(self._attempt, conditions, splits, effort))
            except Stuck as stop:
                left = subterms(stop.relation) if isinstance(stop, Left) else ()
                if effort == 2 or (effort and not any(term.label in (CENTRAL, "V_k") for term in left)):
                    raise
                effort += 1
            except Split as split:
                if split.index is None:
                    sides = split.condition, negation(split.condition)
                    proofs = [[by("discharge", c, f) for f in self.cases((*conditions, c), splits)] for c in sides]
                    return [by("cases", *pair) for pair in zip(*proofs, strict=True)]
                splits[split.index, split.path] = split.condition

    def _attempt(self, conditions: tuple[Term, ...], splits: Splits, effort: int, room: int) -> list[Fact]:
        translation, moments = self.translation, self.tidying.moments
        attempt = Attempt(
            translation.framework,
            translation.indices,
            moments.reading(),
            Unknowns(room),
            splits=dict(splits),
            random_design=translation.indices["design"] in translation.random,
            summaries=moments.summaries,
            variances=moments.variances,
            work=self._work,
            deep=effort > 0,
            deepest=effort > 1,
        )
        case = Case(self.tidying, attempt, conditions)
        facts = case.conclude()
        self.inhabited += [] if case.root.absurd else [case.root.conditions]
        return facts
