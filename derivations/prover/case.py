"""One case of a proof: reading the notation into normal forms."""

import math
from dataclasses import dataclass, field

from sympy import Add, Basic, Expr, Mul, Pow, Rational, S, Symbol

from ..notation.estimators import REQUIRES
from ..notation.frameworks import FRAMEWORKS
from ..notation.operators import Bias, E, GroupTotal, Total, UnitTotal, Var, Where
from ..notation.statement import Statement
from ..notation.symbols import (
    COMPUTED,
    QUANTITIES,
    Level,
    S2_ck,
    S2_tck,
    S2_tk,
    Ybar_ck,
    Z,
    est_k,
    level_of,
    m_k,
    n_k,
    n_tk,
    ss_ck,
    ss_tk,
    tau_Sk,
    unfold_bias,
    x_k,
    ybar_ck,
)
from .algebra import Algebra
from .expectation import Expectation
from .facts import Facts
from .forms import Form, Scope, Variable
from .kinds import Kind
from .ratios import ONE, Ratio
from .stops import Stuck, Vacuous
from .sums import Sums

#: The sums over a block's units, up to the second degree, are written in these. Each adds one sum to the last.
NAMED = (Ybar_ck, tau_Sk, S2_ck, S2_tk, S2_tck, ybar_ck, est_k, ss_ck, ss_tk)
_COUNTS = (n_k, n_tk)
_DESIGN = (*_COUNTS, x_k, m_k)
_MASSES = {"units": n_k, "sites": S.One, "treated": n_tk, "given": None}


@dataclass(eq=False)
class Block:
    """Any one block of a kind: the scopes that lead to it from the sample, and its variables.

    The one block of a single kind has no scope of its own: its variables belong to the sample.
    """

    kind: Kind
    scopes: tuple[Scope, ...]
    units: Scope
    variables: dict[Symbol, Variable] = field(default_factory=dict)

    @property
    def own(self) -> Scope:
        return self.units.path[-2]


class Case:
    """The designs that hold at least one block of each of the given kinds, and no others."""

    def __init__(self, statement: Statement, kinds: tuple[Kind, ...]) -> None:
        self.statement, self.framework = statement, FRAMEWORKS[statement.framework]
        self.algebra = Algebra()
        self.sums = Sums(self.algebra, lambda ratio: self.facts.nonzero(ratio))
        self.facts: Facts = Facts(self.algebra, self.sums.over)
        self.stages = [Expectation(s, self.algebra, self.sums, self._beside) for s in self.framework.stages]
        self.sample = Scope("samples", Scope("the population"))
        self.sums.set_count(self.sample, Form.of(ONE))
        #: Whether an expectation ends with a mean over designs, of which the prover knows just that it is linear.
        self.random_design = self.framework.fixed is not None and statement.given != "the sizes"
        self._shared: dict[Symbol, Variable] = {}
        self.grouping = _grouping(statement)
        #: While this holds, what is read belongs to the statement, which is about where its divisors are not 0.
        self.reading_statement = True
        self._forms: dict[tuple[Basic, Block | None], Form] = {}
        self.blocks = [self._new_block(kind) for kind in kinds]
        for block in self.blocks:
            self.sums.set_count(block.units, self.read(n_k, block))
            self.algebra.solve(self.read(UnitTotal(Z) - n_tk, block), self.facts.nonzero)
            for symbol in NAMED:
                self._name(symbol, block)

    def places(self, *expressions: Expr) -> list[Block | None]:
        """Where the expressions are read: in a block of each kind, or once for the whole sample."""
        return [*self.blocks] if any(level_of(e) > Level.SAMPLE for e in expressions) else [None]

    def owner(self, variable: Variable) -> Block | None:
        return next((block for block in self.blocks if variable in block.variables.values()), None)

    def block_of(self, scope: Scope | None) -> Block | None:
        return next((block for block in self.blocks if scope in (*block.scopes, block.units)), None)

    def read(self, expression: Expr, block: Block | None = None) -> Form:
        """The normal form of an expression, in a block of one kind if it varies between blocks."""
        key = expression, block if level_of(expression) > Level.SAMPLE else None
        if key not in self._forms:
            self._forms[key] = self._read(*key)
        self._forms[key] = self.algebra.resolve(self._forms[key])
        return self._forms[key]

    def holds(self, indicator: Expr, block: Block | None) -> bool:
        """Whether an indicator is 1 in this kind of block."""
        value = self.read(indicator, block)
        if value and value - Form.of(ONE):
            raise Stuck("an indicator is neither 0 nor 1")
        return bool(value)

    def definition(self, symbol: Symbol) -> Expr | None:
        if symbol == m_k:
            return _MASSES[self.statement.estimand]
        return self.framework.meanings.get(symbol, QUANTITIES[symbol].definition)

    def total(self, block: Block, form: Form) -> Form:
        """The sum over the blocks of one kind."""
        for scope in reversed(block.scopes):
            form = self.sums.over(scope, form)
        return form

    def expect(self, form: Form) -> Form:
        for stage in self.stages:
            form = stage(form)
        return self.sums.over(self.sample, form) if self.random_design else form

    def fix(self, count: Symbol) -> None:
        """Take it that a count is the same in every sample."""
        constant = self.algebra.variable(self.sample.path[0], design=True, symbol=count, count=True)
        self.assume_zero(self.read(count) - constant.form)

    def assume_zero(self, form: Form) -> None:
        """Use an equation: solve it for a variable, and carry that into the sums that hold the variable."""
        form = self.algebra.resolve(form)
        if form.ratio and not form.ratio.indices:
            raise Vacuous
        solved = self.algebra.solve(form, self.facts.nonzero)
        if form.ratio:
            self.facts.refresh()
        if solved is None:
            for side in (form.ratio, -form.ratio) if form.ratio else ():
                self.facts.assume(side)
            return
        for atom in list(self.algebra.variables):
            if atom.summand and atom.over and solved in self.algebra.variables_in(atom.summand):
                self.assume_zero(atom.form - self.sums.over(atom.over, self.algebra.resolve(atom.summand)))

    def _read(self, expression: Expr, block: Block | None) -> Form:
        arguments = expression.args
        match expression:
            case Rational():
                return Form.of(Ratio.of(int(expression.p), int(expression.q)))
            case Symbol():
                return self._symbol(expression, block)
            case Add():
                return Form.sum(self.read(term, block) for term in arguments)
            case Mul():
                return math.prod((self.read(factor, block) for factor in arguments), start=Form.of(ONE))
            case Pow() if arguments[1].is_Integer:
                base = self.read(arguments[0], block)
                base = base if arguments[1] > 0 else self._reciprocal(base)
                return math.prod([base] * abs(int(arguments[1])), start=Form.of(ONE))
            case Pow() if arguments[1] == S.Half and block:
                return self._root(self.read(arguments[0], block), block)
            case Where():
                return self.read(arguments[1] if self.holds(arguments[0], block) else arguments[2], block)
            case Total():
                return Form.sum(self.total(each, self.read(arguments[0], each)) for each in self.blocks)
            case GroupTotal() if block:
                if any(self.read(arguments[0], other) for other in self.blocks if other is not block):
                    raise Stuck("a group holds blocks of several kinds")
                return self.sums.over(block.own, self.read(arguments[0], block))
            case UnitTotal() if block:
                return self.sums.over(block.units, self.read(arguments[0], block))
            case E():
                return self.expect(self.read(arguments[0], block))
            case Var():
                value = self.read(arguments[0], block)
                mean = self.expect(value)
                return self.expect(value * value) - mean * mean
            case Bias():
                return self.read(unfold_bias(expression), block)
        raise Stuck(f"the prover has no rule for {type(expression).__name__}")

    def _root(self, form: Form, block: Block) -> Form:
        """A new variable, of which just its square is known."""
        if form.ratio is None:
            raise Stuck("it takes the root of something that depends on the outcomes")
        return self.algebra.variable(block.own, design=False, square=form.ratio).form

    def _reciprocal(self, form: Form) -> Form:
        if form.ratio is None:
            raise Stuck("it divides by something that depends on the outcomes")
        if self.reading_statement:
            if not form.ratio:
                raise Vacuous
            self.facts.assume_nonzero(form.ratio)
        elif not self.facts.nonzero(form.ratio):
            raise Stuck("a divisor may be zero")
        return Form.of(ONE / form.ratio)

    def _symbol(self, symbol: Symbol, block: Block | None) -> Form:
        if block and symbol in block.kind.indicators:
            return Form.of(Ratio.of(block.kind.indicators[symbol]))
        if block and symbol in block.variables:
            return block.variables[symbol].form
        if (definition := self.definition(symbol)) is not None:
            return self.read(definition, block)
        if symbol in REQUIRES:
            raise Stuck(f"{symbol} is not quadratic in the outcomes, and has no formula")
        if block is None:
            if symbol in COMPUTED:
                raise Stuck(f"the prover has no rule for {symbol}")
            if symbol not in self._shared:
                self._shared[symbol] = self.algebra.variable(self.sample.path[0], design=False, symbol=symbol)
            return self._shared[symbol].form
        scope = block.units if level_of(symbol) == Level.UNIT else block.own
        of_group = symbol == self.grouping or (self.grouping == n_k and symbol in self.framework.by_size)
        block.variables[symbol] = self.algebra.variable(
            block.scopes[0] if of_group else scope,
            design=symbol in _DESIGN or symbol in COMPUTED,
            symbol=symbol,
            count=symbol in _COUNTS,
            indicator=symbol == Z,
        )
        return block.variables[symbol].form

    def _beside(self, expression: Expr, variable: Variable) -> Form:
        return self.read(expression, self.owner(variable))

    def _new_block(self, kind: Kind) -> Block:
        if kind.single:
            if self.grouping:
                raise Stuck("it groups blocks, and singles one out")
            return Block(kind, (), Scope("units", self.sample))
        groups = (Scope("groups", self.sample),) if self.grouping else ()
        blocks = Scope("blocks", groups[0] if groups else self.sample)
        return Block(kind, (*groups, blocks), Scope("units", blocks))

    def _name(self, symbol: Symbol, block: Block) -> None:
        """Make a symbol a variable, and write the newest sum in its definition in terms of it."""
        definition = self.read(QUANTITIES[symbol].definition, block)
        variable = self.algebra.variable(block.own, design=False, symbol=symbol, definition=definition)
        self.algebra.solve(definition - variable.form, self.facts.nonzero, keep=variable)
        block.variables[symbol] = variable


def _grouping(statement: Statement) -> Symbol | None:
    """The key by which the statement groups blocks."""
    definitions = [QUANTITIES[symbol].definition for symbol in statement.symbols]
    texts = [*statement.conclusions, *statement.hypotheses, *(d for d in definitions if d is not None)]
    keys = {total.args[1] for text in texts for total in text.atoms(GroupTotal)}
    if len(keys) > 1:
        raise Stuck("it groups the blocks in two ways")
    return keys.pop() if keys else None
