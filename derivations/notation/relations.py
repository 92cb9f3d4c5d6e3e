"""Conditions: relations, and relations that hold among some blocks alone, ``Implies(indicator, relation)``."""

from dataclasses import dataclass

from sympy import Basic, Eq, Expr, Implies, S


def equal(left: Expr, right: Expr | int) -> Eq:
    """An equation that SymPy does not try to decide."""
    return Eq(left, right, evaluate=False)


class _Among(Implies):
    """SymPy would take nothing but a symbol for the indicator."""

    @classmethod
    def eval(cls, *_: Basic) -> None:
        return None


def among(indicator: Expr, relation: Basic) -> Basic:
    """A relation that is about the blocks, or units, whose indicator is 1."""
    return (
        relation
        if indicator == 1
        else (Implies if indicator.is_Symbol else _Among)(indicator, relation, evaluate=False)
    )


@dataclass(frozen=True)
class Clause:
    """``larger`` is ``==``, ``!=``, ``>=`` or ``>`` than ``smaller``, in the blocks whose indicator ``among`` is 1."""

    larger: Expr
    operator: str
    smaller: Expr
    among: Expr
    #: Whether it was written with the smaller side on the left.
    reversed: bool = False

    @classmethod
    def of(cls, condition: Basic) -> "Clause":
        among, relation = condition.args if isinstance(condition, Implies) else (S.One, condition)
        if relation.rel_op in ("<", "<="):
            return cls(relation.rhs, relation.rel_op.replace("<", ">"), relation.lhs, among, reversed=True)
        return cls(relation.lhs, relation.rel_op, relation.rhs, among)
