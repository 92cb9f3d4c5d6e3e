"""Expressions as plain text, in the notation that users type, and as LaTeX."""

from sympy import Basic, Expr, Implies, Symbol
from sympy.core.relational import Relational
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from .operators import GroupTotal, Operator, Total, UnitTotal, Where
from .symbols import QUANTITIES

_WORDS = {"Total": "sum", "GroupTotal": "sum_by", "UnitTotal": "sum_units", "Var": "var", "Bias": "bias"}


class _PositiveFirst(Printer):
    def _as_ordered_terms(self, terms: Expr, order: str | None = None) -> list[Expr]:
        return sorted(terms.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


class _Text(_PositiveFirst, StrPrinter):
    def _print_Operator(self, operator: Operator) -> str:
        name = type(operator).__name__
        return f"{_WORDS.get(name, name)}({self.stringify(operator.args, ', ')})"

    def _print_Where(self, where: Where) -> str:
        return f"where({self.stringify(where.args[:2] if where.args[2] == 0 else where.args, ', ')})"

    def _print_Relational(self, relation: Relational) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_Implies(self, condition: Implies) -> str:
        return f"{self._print(condition.args[1])} where {self._print(condition.args[0])}"


class _Latex(_PositiveFirst, LatexPrinter):
    def _print_Symbol(self, symbol: Symbol, style: str = "plain") -> str:
        return QUANTITIES[symbol].latex

    def _print_Pow(self, power: Expr) -> str:
        base, exponent = power.args
        if exponent.is_positive and (isinstance(base, Operator) or (base.is_Symbol and "^" in self._print(base))):
            return rf"\left({self._print(base)}\right)^{{{exponent}}}"
        return super()._print_Pow(power)

    def _sum(self, index: str, summand: Expr) -> str:
        if isinstance(summand, Where) and summand.args[2] == 0:
            return self._sum(rf"{index}:\,{self._print(summand.args[0])}", summand.args[1])
        body = self._print(summand)
        return rf"\sum_{{{index}}} " + (rf"\left({body}\right)" if summand.is_Add or body[0] == "-" else body)

    def _print_Mul(self, product: Expr) -> str:
        # A sum reaches to the end of its term, so it goes last; several need brackets.
        sums = [factor for factor in product.args if isinstance(factor, Total | GroupTotal | UnitTotal)]
        if not sums:
            return super()._print_Mul(product)
        rest = product.func(*(factor for factor in product.args if factor not in sums))
        scale = self._print(rest).removesuffix("1") if rest in (1, -1) else self._print(rest)
        shape = "%s" if len(sums) == 1 else r"\left(%s\right)"
        scale = rf"\left({scale}\right)" if rest.is_Add else scale
        return " ".join([scale, *(shape % self._print(factor) for factor in sums)]).strip()

    def _print_Total(self, total: Total) -> str:
        return self._sum("k", total.args[0])

    def _print_GroupTotal(self, total: GroupTotal) -> str:
        return self._sum(rf"\text{{same }} {self._print(total.args[1])}", total.args[0])

    def _print_UnitTotal(self, total: UnitTotal) -> str:
        return self._sum(r"i \in k", total.args[0])

    def _print_E(self, mean: Operator) -> str:
        return rf"\mathbb{{E}}\left[{self._print(mean.args[0])}\right]"

    def _print_Operator(self, operator: Operator) -> str:
        name = type(operator).__name__.lower()
        return rf"\operatorname{{{name}}}\left({self._print(operator.args[0])}\right)"

    def _print_Where(self, where: Where) -> str:
        indicator, then, otherwise = map(self._print, where.args)
        rows = rf"{then} & \text{{if }} {indicator} \\ {otherwise} & \text{{otherwise}}"
        return rf"\begin{{cases}} {rows} \end{{cases}}"

    def _print_Implies(self, condition: Implies) -> str:
        return rf"{self._print(condition.args[1])} \quad \text{{if }} {self._print(condition.args[0])}"


def as_text(expression: Basic) -> str:
    """An expression or a condition as one line of text.

    >>> as_text(Total(Symbol("w_k") ** 2) <= 1)
    'sum(w_k^2) <= 1'
    """
    return str(_Text().doprint(expression)).replace("**", "^")


def as_latex(expression: Basic) -> str:
    """An expression or a condition as LaTeX."""
    return str(_Latex().doprint(expression))
