"""Proving a statement for every design. The search writes a certificate, and the kernel says whether it is a proof."""

from dataclasses import dataclass, field, replace
from threading import RLock

from sympy import Expr

from ...kernel import Exhausted, Rejected, Theorem, check, describe
from ...kernel.terms import Term
from ..notation.relations import equal
from ..notation.statement import Statement
from ..notation.translation import Translation, Untranslatable
from .explaining import Step, explain, left_over
from .facts import certificate
from .readback import Readback
from .search import Search
from .stops import Left, Spent, Stuck
from .tidying import means_in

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
            search = Search(Translation(statement))
            facts = search.conclusions()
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
            search = Search(Translation(replace(hypotheses, conclusions=(equal(expression, 0),))))
            term = search.tidying.tidy(search.translation.term(expression)).right
    except (Stuck, Spent, Untranslatable):
        return None
    return None if "assignment" in means_in(term) else Readback(search.translation).expression(term)
