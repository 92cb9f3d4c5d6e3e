"""From normal forms back to expressions that a person can read."""

from collections import defaultdict
from functools import cached_property

from sympy import Add, Dummy, Expr, Mul, Rational, S, Symbol, expand, sqrt

from ..notation.operators import Bias, E, GroupTotal, Operator, Total, UnitTotal, Var, Where
from ..notation.symbols import (
    QUANTITIES,
    K,
    S2_ck,
    S2_tck,
    S2_tk,
    V_k,
    big_k,
    est_k,
    m_k,
    n,
    n_ck,
    n_k,
    n_tk,
    small_k,
    ss_ck,
    ss_tk,
    unfold_bias,
)
from .case import Block, Case
from .forms import Form, Scope, Variable
from .ratios import ONE, Polynomial, Ratio, indices
from .stops import Stuck


class Readback:
    """Writes the forms of one case in the notation."""

    def __init__(self, case: Case) -> None:
        self._case = case

    def closed_form(self, expression: Expr, block: Block | None = None) -> Expr:
        """An equal expression with no expectation in it: its value at the mean, plus what the noise adds."""
        at_mean, noise = self.split(expression, block)
        return at_mean + self.collected(noise)

    def split(self, expression: Expr, block: Block | None) -> tuple[Expr, Form]:
        """A guess at the value when each block's estimate is its mean, and exactly what the guess leaves."""
        whole = self._case.read(expression, block)
        if self._case.random_design:
            return S.Zero, whole
        try:
            at_mean = self._at_mean(expression, random=False)
            return at_mean, whole - self._case.read(at_mean, block)
        except Stuck:
            return S.Zero, whole

    def gather(self, form: Form) -> tuple[Form, dict[Block, Form]]:
        """Bring the terms that are single sums under one sum for each kind: what is left, and the summands."""
        rest, summands = self._open(form, self._case.sample)
        gathered = {}
        for scope, summand in summands.items():
            block = self._case.block_of(scope)
            assert block is not None
            summand = self._per_block(block, summand) if self._case.grouping else summand
            gathered[block] = self._case.algebra.resolve(summand)
        return rest, gathered

    def collected(self, form: Form) -> Expr:
        if self._case.random_design:
            form, means = self._open(form, self._case.sample.path[0])
            if means:
                return self.collected(form) + E(self.collected(self._case.algebra.resolve(means[self._case.sample])))
        rest, summands = self.gather(form)
        sums = (self._total(block, self.expression(summand)) for block, summand in summands.items())
        return Add(self.expression(rest), *sums)

    def expression(self, form: Form, *, plain: bool = False) -> Expr:
        """The form as it stands; unless ``plain``, with V_k for Neyman's variance."""
        neyman, form = (S.Zero, form) if plain else self._neyman_part(form)
        terms = (Mul(self.ratio(c), *map(self._variable, monomial)) for monomial, c in form.terms.items())
        return Add(neyman, *terms)

    def ratio(self, ratio: Ratio) -> Expr:
        return self._factored(ratio.top) / self._factored(ratio.bottom)

    def _open(self, form: Form, scope: Scope) -> tuple[Form, dict[Scope, Form]]:
        rest, summands = Form(), defaultdict[Scope, Form](Form)
        for monomial, coefficient in form.terms.items():
            atom = monomial[0] if len(monomial) == 1 else None
            # A coefficient that varies, as in n_k sum(x_k), must stay outside: inside, the sum would capture its k.
            shared = all(self._case.algebra.generators[i].scope in scope.path for i in coefficient.indices)
            if shared and atom and atom.summand and atom.over and atom.scope is scope and atom.over.name != "units":
                summands[atom.over] += Form.of(coefficient) * atom.summand
            else:
                rest += Form.of(coefficient, monomial)
        return rest, summands

    def _per_block(self, block: Block, form: Form) -> Form:
        """A form whose sum over the blocks of a group is the given form of that group."""
        shared, inner = self._open(form, block.scopes[0])
        members = self._case.sums.over(block.own, Form.of(ONE)).terms[()]
        return Form.sum([shared * Form.of(ONE / members), *inner.values()])

    def _neyman_part(self, form: Form) -> tuple[Expr, Form]:
        """Take out a multiple of V_k, if that leaves neither arm's variance."""
        for block in self._case.blocks:
            arms = [(block.variables[symbol],) for symbol in (S2_tk, S2_ck)]
            if all(arm in form.terms for arm in (*arms, (block.variables[S2_tck],))):
                neyman = self._case.read(V_k, block)
                scale = form.terms[arms[0]] / neyman.terms[arms[0]] if arms[0] in neyman.terms else ONE
                rest = form - Form.of(scale) * neyman
                if not any(arm in rest.terms for arm in arms):
                    return self.ratio(scale) * (self._total(block, V_k) if block.kind.single else V_k), rest
        return S.Zero, form

    def _at_mean(self, expression: Expr, random: bool) -> Expr:
        if isinstance(expression, Bias):
            return self._at_mean(unfold_bias(expression), random)
        if isinstance(expression, E | Var):
            return self._at_mean(expression.args[0], True) if isinstance(expression, E) else S.Zero
        if not isinstance(expression, Symbol):
            arguments = [self._at_mean(argument, random) for argument in expression.args]
            if isinstance(expression, Where) and arguments[:2] == [big_k, 0]:
                return Where(small_k, arguments[2])
            return expression.func(*arguments) if arguments else expression
        if random and expression in (est_k, ss_tk, ss_ck):
            return self._case.framework.centre if expression == est_k else S.Zero
        definition = QUANTITIES[expression].definition
        if definition is None or (changed := self._at_mean(definition, random)) == definition:
            return expression
        return self._names.get(changed, changed)

    @cached_property
    def _names(self) -> dict[Expr, Symbol]:
        """The symbol that stands for an expression."""
        symbols = [s for s in reversed(QUANTITIES) if s not in (m_k, *self._case.framework.meanings)]
        names = {QUANTITIES[s].definition: s for s in symbols if QUANTITIES[s].definition is not None}
        return names | {meaning: symbol for symbol, meaning in self._case.framework.meanings.items()}

    def _variable(self, variable: Variable) -> Expr:
        if variable.square is not None:
            return sqrt(self.ratio(variable.square))
        if variable.symbol is not None:
            symbol, owner = self._names.get(variable.symbol, variable.symbol), self._case.owner(variable)
            return self._total(owner, symbol) if owner and owner.kind.single else symbol
        assert variable.summand is not None
        summand, block = self.expression(variable.summand), self._case.block_of(variable.over)
        if block is None:
            return E(summand)
        if variable.over is block.units:
            return UnitTotal(summand)
        if self._case.grouping and variable.over is block.scopes[0]:
            summand = self.expression(self._per_block(block, variable.summand))
        elif self._case.grouping:
            return self._named(GroupTotal(self._among(block, summand), self._case.grouping))
        return self._total(block, summand)

    def _total(self, block: Block, summand: Expr) -> Expr:
        return self._named(Total(self._among(block, summand)))

    def _among(self, block: Block, summand: Expr) -> Expr:
        return summand if len(self._case.blocks) == 1 else Where(block.kind.indicator, summand)

    def _named(self, expression: Expr) -> Expr:
        return self._names.get(expression, expression)

    def _factored(self, polynomial: Polynomial) -> Expr:
        constant, factors = polynomial.factor()
        powers = (self._shortest(self._polynomial(factor)) ** times for factor, times in factors)
        return Mul(Rational(int(constant.p), int(constant.q)), *powers)

    def _polynomial(self, polynomial: Polynomial) -> Expr:
        shown = {index: self._variable(self._case.algebra.generators[index]) for index in indices(polynomial)}
        return Add(
            *(
                Mul(Rational(int(c.p), int(c.q)), *(value ** int(powers[i]) for i, value in shown.items()))
                for powers, c in polynomial.terms()
            )
        )

    def _shortest(self, polynomial: Expr) -> Expr:
        """Bring in n_ck, n or K where that shortens a polynomial."""
        if not polynomial.is_Add or len(polynomial.args) > 30:
            return polynomial
        sums = {total: Dummy() for total in polynomial.atoms(Operator)}  # nothing changes inside these
        polynomial = polynomial.xreplace(sums)
        for part, value in self._wholes:
            changed = expand(polynomial.xreplace({sums.get(part, part): value.xreplace(sums)}))
            if len(Add.make_args(changed)) < len(Add.make_args(polynomial)):
                polynomial = changed
        return polynomial.xreplace({dummy: total for total, dummy in sums.items()})

    @cached_property
    def _wholes(self) -> list[tuple[Expr, Expr]]:
        wholes = [(n_k, n_tk + n_ck), (n_tk, n_k - n_ck)]
        for whole, summand in ((n, n_k), (K, S.One)) if len(self._case.blocks) > 1 else ():
            first, *others = (self._total(block, summand) for block in self._case.blocks)
            wholes.append((first, whole - Add(*others)))
        return wholes
