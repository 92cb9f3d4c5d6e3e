"""Proving a statement for every design: case by case, each closed by the normal form or by a certificate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from sympy import Basic, Expr, Ge, Gt, preorder_traversal

from ..notation.operators import Bias, E, Total, Var
from ..notation.printing import as_text
from ..notation.relations import Clause, equal
from ..notation.statement import Statement
from ..notation.symbols import K, m_k, n, n_ck, n_k, n_tk, ss_ck, ss_tk, unfold_bias
from . import signs
from .case import Block, Case
from .forms import Form
from .inequalities import Inequalities
from .kinds import Kind, cases
from .ratios import ONE
from .readback import Readback
from .stops import Stuck, Vacuous

#: A formula with more characters than this is left out of the steps.
_LONGEST_SHOWN = 600


@dataclass(frozen=True)
class Step:
    """One step of a proof: a sentence, and the formulas that it establishes."""

    text: str
    formulas: tuple[Basic, ...] = ()


@dataclass(frozen=True)
class Proof:
    """The steps of a proof, or, if the prover did not close it, what stopped it."""

    closed: bool
    steps: tuple[Step, ...] = ()
    obstacle: str = ""


def derive(statement: Statement) -> Proof:
    """Try to prove a statement for any number of blocks of any sizes.

    A closed proof does not show that any design meets the hypotheses, and an open one refutes nothing.
    """
    closed: list[tuple[Argument, list[Step]]] = []
    try:
        for kinds in cases(statement.symbols):
            try:
                argument = _argument(statement, kinds)
                closed.append((argument, argument.conclude()))
            except Vacuous:
                continue
        if len(closed) > 1 and closed[0][0].case.random_design:
            raise Stuck("the kinds of block that are present may change from sample to sample")
        if not closed:
            raise Stuck("no design meets the hypotheses and has the statement defined")
    except Stuck as obstacle:
        return Proof(False, obstacle=str(obstacle))
    (first, conclusion), *others = closed
    steps = [*first.moments(), *conclusion]
    if others:
        steps.insert(0, Step(f"Take first the designs with {first.name} blocks."))
        names = "; ".join(argument.name for argument, _ in others)
        steps.append(Step(f"The other designs close in the same way, each on its own: {names}."))
    return Proof(True, tuple(steps))


def closed_form(expression: Expr, hypotheses: Statement) -> Expr | None:
    """An expression with no expectation in it that is equal in the most general case. It is still to be proved."""
    statement = replace(hypotheses, conclusions=(equal(expression, 0),))
    for kinds in cases(statement.symbols):
        try:
            argument = _argument(statement, kinds)
            block = argument.case.places(expression)[0]
            argument.case.read(expression, block)
            argument.case.reading_statement = False
            return argument.readback.closed_form(expression, block)
        except Vacuous:
            continue
        except Stuck:
            break
    return None


def _argument(statement: Statement, kinds: tuple[Kind, ...]) -> "Argument":
    """Where the hypotheses leave just one block of a kind, start again knowing that."""
    argument = Argument(statement, kinds)
    case, one = argument.case, Form.of(ONE)
    lone = [block.kind for block in case.blocks if block.scopes and not case.total(block, one) - one]
    if not lone or case.grouping:
        return argument
    return _argument(statement, tuple(replace(kind, single=True) if kind in lone else kind for kind in kinds))


class Argument:
    """The proof of one case."""

    def __init__(self, statement: Statement, kinds: tuple[Kind, ...]) -> None:
        self.name = " and ".join(kind.name for kind in kinds)
        self.case = case = Case(statement, kinds)
        if statement.given == "distinct strata":
            raise Stuck("the rules need independent draws")
        if case.random_design:
            case.fix(case.framework.fixed)
        self.readback = Readback(case)
        self.inequalities = Inequalities(case, self.readback)
        hypotheses: list[tuple[Clause, Block | None]] = [
            (Clause.of(condition), block)
            for block in case.blocks
            for condition in (
                n_tk >= 1,
                n_ck >= 1,
                n_k >= 2,
                *([m_k > 0] if statement.estimand == "given" else []),
                *block.kind.conditions,
            )
        ]
        hypotheses += [pair for condition in statement.hypotheses for pair in self._placed(condition)]
        for clause, block in hypotheses:
            self._assume(clause, block)
        for block in case.blocks:
            for count, squares in ((n_tk, ss_tk), (n_ck, ss_ck)):
                if not case.read(count - 1, block):  # one unit does not differ from its own mean
                    case.assume_zero(case.read(squares, block))
        if case.framework.by_size and not any(case.read(n_k - n / K, block) for block in case.blocks):
            for symbol, block in product(case.framework.by_size, case.blocks):
                case.assume_zero(case.read(symbol - Total(symbol) / K, block))
        self._moments = case.framework.moments if statement.given is None else ()
        for moment in self._moments:
            case.assume_zero(case.read(moment.lhs - moment.rhs))

    def conclude(self) -> list[Step]:
        """Close every conclusion, or raise :class:`Stuck`."""
        goals = [pair for condition in self.case.statement.conclusions for pair in self._placed(condition)]
        differences = [self._difference(clause, block) for clause, block in goals]
        self.case.reading_statement = False
        try:
            return [self._close(*goal, difference) for goal, difference in zip(goals, differences, strict=True)]
        except Stuck:
            self.case.facts.check_consistent()
            raise

    def moments(self) -> Iterator[Step]:
        """The steps that give each expectation and variance in the statement."""
        case = self.case
        for number, stage in enumerate(case.stages):
            if used := {variable.symbol for variable in stage.used()}:
                lemmas = _lemmas(case.framework.name, number)
                formulas = tuple(lemma for lemma in lemmas if lemma.lhs.args[0] in used)
                given = ", and holding the sample fixed" * (number == 0 and case.framework.name != "finite")
                if number and number + 1 < len(case.stages):
                    given = ", and holding the strata fixed"
                yield Step(stage.stage.rule + f" Summing over the units of a block{given}:" * bool(formulas), formulas)
        if self._moments:
            yield Step(case.framework.rule, self._moments)
        operators = [moment for conclusion in case.statement.conclusions for moment in _moments_in(conclusion)]
        operators = [m for m in dict.fromkeys(operators) if case.places(m) == [None]]
        if operators:
            formulas = _short(*(equal(moment, self.readback.closed_form(moment)) for moment in operators))
            yield Step("Expand, and use the independence of blocks" + (":" if formulas else "."), formulas)

    def _placed(self, condition: Basic) -> Iterator[tuple[Clause, Block | None]]:
        clause = Clause.of(condition)
        for block in self.case.places(clause.larger, clause.smaller, clause.among):
            if self.case.holds(clause.among, block):
                yield clause, block

    def _difference(self, clause: Clause, block: Block | None) -> Form:
        return self.case.read(clause.larger, block) - self.case.read(clause.smaller, block)

    def _assume(self, clause: Clause, block: Block | None) -> None:
        """Use a hypothesis. An inequality on the outcomes goes unused, which can lose a proof but fakes none."""
        difference = self._difference(clause, block)
        if clause.operator == "==":
            self.inequalities.assume_zero(clause.larger - clause.smaller, block)
        elif clause.operator == "!=":
            if not difference:
                raise Vacuous
            if difference.ratio is not None:
                self.case.facts.assume_nonzero(difference.ratio)
        elif clause.operator == ">=" and difference.ratio and self.case.facts.given_non_negative(-difference.ratio):
            self.case.assume_zero(difference)
        elif difference.ratio is not None:
            self.case.facts.assume(difference.ratio, strict=clause.operator == ">")

    def _close(self, clause: Clause, block: Block | None, difference: Form) -> Step:
        among = f"In the {block.kind.name} blocks: " if block and len(self.case.blocks) > 1 else ""
        gap = clause.larger - clause.smaller
        if clause.operator == "==":
            if difference:
                raise Stuck("the two sides have different normal forms")
            text = "Write each sum in normal form, using the hypotheses. Every term cancels:"
            return Step(among + text, (equal(gap, 0),))
        strict = clause.operator == ">"
        allowed = signs.POSITIVE if strict else signs.NON_NEGATIVE
        certificate = self.inequalities.certificate(gap, block, allowed)
        if certificate is None:
            raise Stuck("no certificate was found for the inequality")
        text = "Squares and variances are not negative, and the hypotheses give the sign of each weight:"
        shape = () if certificate == gap else _short(equal(gap, certificate))
        return Step(among + text, (*shape, (Gt if strict else Ge)(gap, 0, evaluate=False)))


@cache
def _lemmas(framework: str, stage: int) -> list[Basic]:
    """The moments of a block's summaries over one stage, derived with no hypothesis."""
    argument = Argument(Statement((), (), framework, "the sizes"), cases(())[0])
    case, block = argument.case, argument.case.blocks[0]
    expect, lemmas = case.stages[stage], []
    for symbol in case.framework.stages[stage].summaries:
        value = case.read(symbol, block)
        moments: dict[type[Expr], Form] = {E: expect(value)}
        if expect.degree(block.variables[symbol]) == 1:
            moments[Var] = expect(value * value) - moments[E] * moments[E]
        lemmas += [equal(of(symbol), argument.readback.expression(m, plain=True)) for of, m in moments.items()]
    return lemmas


def _moments_in(expression: Basic) -> Iterator[Expr]:
    for part in preorder_traversal(expression):
        if isinstance(part, Bias):
            yield from _moments_in(unfold_bias(part))
        elif isinstance(part, E | Var):
            yield part


def _short(*formulas: Basic) -> tuple[Basic, ...]:
    return tuple(formula for formula in formulas if len(as_text(formula)) <= _LONGEST_SHOWN)
