"""Proving a statement for every design. The search writes a certificate, and the kernel says whether it is a proof."""

from dataclasses import dataclass, field, replace
from functools import partial
from threading import RLock

from sympy import Expr

from ...kernel import Exhausted, Rejected, Theorem, check
from ...kernel.terms import Term, negation
from ..notation.relations import equal
from ..notation.statement import Statement
from ..notation.translation import Translation, Untranslatable
from .case import Case
from .explaining import Step, explain
from .facts import Fact, by, certificate
from .moments import moments_of
from .readback import Readback
from .scopes import Splits
from .stops import Split, Stuck
from .tidying import Tidying, means_in
from .unknowns import with_room

#: The most attempts, over all the cases of a statement.
_MAX_ATTEMPTS = 120
#: Threads take turns, as all searches share what has been worked out of a framework.
_TURN = RLock()


@dataclass(frozen=True)
class Proof:
    """``closed`` means that the kernel accepted the certificate, for exactly the statement asked."""

    closed: bool
    steps: tuple[Step, ...] = ()
    obstacle: str = ""
    certificate: str | None = field(default=None, repr=False)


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
        if not translation.is_proved_by(check(written)):
            raise Rejected("the theorem: it is not the statement that was asked")
    except (Stuck, Untranslatable) as obstacle:
        return Proof(False, obstacle=str(obstacle))
    except (Exhausted, RecursionError):
        return Proof(False, obstacle="the proof is too long for the kernel to check")
    except Rejected as reason:
        raise AssertionError(f"The kernel rejected the search's certificate at {reason}.") from reason
    return Proof(True, explain(translation, facts, search.inhabited[0]), certificate=written)


def closed_form(expression: Expr, hypotheses: Statement) -> Expr | None:
    """An expression with no mean over assignments in it that should be equal. It is still to be proved."""
    try:
        with _TURN:
            search = _Search(Translation(replace(hypotheses, conclusions=(equal(expression, 0),))))
            term = search.tidying.tidy(search.translation.term(expression)).right
    except (Stuck, Untranslatable):
        return None
    return None if "assignment" in means_in(term) else Readback(search.translation).expression(term)


class _Search:
    def __init__(self, translation: Translation) -> None:
        statement = translation.statement
        self.translation, self._attempts = translation, 0
        self.tidying = Tidying(
            translation, moments_of(statement.framework, translation.framework != statement.framework)
        )
        #: The conditions of each case that was not shown to be empty.
        self.inhabited: list[tuple[Term, ...]] = []

    def cases(self, conditions: tuple[Term, ...], splits: dict[tuple[Term, tuple[Term, ...]], Term]) -> list[Fact]:
        """A fact for each conclusion, under some conditions on the design."""
        deep = False
        while (attempts := self._attempts) < _MAX_ATTEMPTS:
            self._attempts = attempts + 1
            try:
                return with_room(partial(self._attempt, conditions, splits, deep))
            except Stuck:
                if deep:
                    raise
                deep = True
            except Split as split:
                if split.index is None:
                    sides = split.condition, negation(split.condition)
                    proofs = [[by("discharge", c, f) for f in self.cases((*conditions, c), splits)] for c in sides]
                    return [by("cases", *pair) for pair in zip(*proofs, strict=True)]
                splits[split.index, split.path] = split.condition
        raise Stuck("it has too many cases")

    def _attempt(self, conditions: tuple[Term, ...], splits: Splits, deep: bool, room: int) -> list[Fact]:
        case = Case(self.tidying, conditions, splits, room, deep=deep)
        facts = case.conclude()
        self.inhabited += [] if case.root.absurd else [case.root.conditions]
        return facts
