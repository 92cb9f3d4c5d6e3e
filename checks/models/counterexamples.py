"""Whether a statement's conclusions hold on one model, and the counterexample if they do not."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx
from sympy import Basic

from ...derivations.notation import symbols as s
from ...derivations.notation.printing import as_text
from ...derivations.notation.relations import Clause
from ...derivations.notation.statement import Statement
from ...derivations.notation.symbols import degree_in_outcomes
from ...enumeration import ScienceTable
from ...enumeration.exact import objects, to_flint, to_fraction
from ...enumeration.samples import Model
from ...estimators import UndefinedError
from ...estimators.algebra.arithmetic import Array, Value
from ...estimators.algebra.definite import negative_direction
from ...estimators.algebra.surds import Surd
from ...estimators.registry import Statistic
from .conditions import meets, on_design_alone, sides_of
from .quadratic_forms import matrix_of
from .symbol_values import NotDefined
from .values import NotPolynomial, View, World

#: Past this degree in the outcomes, polynomials grow too long, and numbers take the place of symbols.
_HIGHEST_DEGREE = 4

_Sides = tuple[View, Basic, Array, Array, Value]


@dataclass(frozen=True)
class Counterexample:
    """A model on which a conclusion fails, with the exact value of each side."""

    model: Model
    #: The conclusion that fails, and why.
    condition: str
    left: Value
    right: Value
    #: The values of x_k, or of x_i.
    free: tuple[Value, ...] = ()
    #: The assignment under which it fails, where that matters.
    treated: tuple[bool, ...] | None = None

    def as_json(self) -> dict[str, object]:
        model = self.model
        report = model.as_json(self.treated) if isinstance(model, ScienceTable) else model.as_json()
        free = {"x": [*map(str, self.free)]} if self.free else {}
        return report | free | {"condition": self.condition, "left": str(self.left), "right": str(self.right)}


class Instance:
    """A statement on one structure. A point gives a value to each outcome and each x_k left free."""

    def __init__(self, statement: Statement, structure: Model, code: Mapping[str, Statistic] | None = None) -> None:
        self.statement, self.structure, self._code = statement, structure, code
        self._outcomes = len(structure.outcomes)
        design = structure.designs[0]
        free = design.units if s.x_i in statement.symbols else design.blocks if s.x_k in statement.symbols else 0
        self._unknowns = self._outcomes + free
        self.on_outcomes = [h for h in statement.hypotheses if not on_design_alone(h, statement.framework)]
        #: The pairs of a sample and an assignment that the conclusions last ran on. With no observed data, the samples.
        self.listed = 0

    @property
    def dimension(self) -> int:
        """The length of a point."""
        return self._unknowns if self._solutions is None else self._solutions.shape[1] - 1

    def gaps(self) -> Iterator[tuple[Value, str]]:
        """Left minus right wherever a conclusion applies, as polynomials in the point, each with its operator."""
        yield from self._gaps(self.statement.conclusions, self._values(_symbols(self.dimension)), self._conclusions)

    def failure(self, point: Sequence[Value]) -> Counterexample | None:
        """The counterexample at a point, if it is one. :class:`NotDefined` if the statement is not about it."""
        return self.failure_at(self._values([*map(to_flint, point)]))

    def failure_at(self, values: Sequence[Value]) -> Counterexample | None:
        """The same, given every outcome and then every x_k."""
        views = self._views(values)
        model = self.structure.with_outcomes([*map(to_fraction, values[: self._outcomes])])
        free = (*map(to_fraction, values[self._outcomes :]),)
        try:
            for hypothesis in self.on_outcomes:
                if not all(compare(a, b).all() for a, b, compare in (sides_of(v, hypothesis) for v in views)):
                    raise NotDefined
            sides = self._conclusions(views, self.statement.conclusions)
        except UndefinedError as reason:
            return Counterexample(model, f"the estimator declines the design: {reason}", "undefined", "defined")
        for view, condition, larger, smaller, compare in sides:
            for place in map(tuple, np.argwhere(~compare(larger, smaller))):
                left, right = to_fraction(larger[place]), to_fraction(smaller[place])
                left, right = (right, left) if Clause.of(condition).reversed else (left, right)
                treated = (*view.symbols.assignments[place[2]].tolist(),) if larger.shape[2] > 1 else None
                return Counterexample(model, as_text(condition), left, right, free, treated)
        return None

    def _views(self, values: Sequence[Value]) -> list[View]:
        samples = self.structure.with_outcomes(values[: self._outcomes]).samples()
        samples = [each for each in samples if meets(self.statement, each.design)]
        if not samples:
            raise NotDefined
        together = [[each] for each in samples] if self.statement.given == "the sizes" else [samples]
        worlds = (World(each, self.statement.framework, self._code, values[self._outcomes :]) for each in together)
        return [view for world in worlds for view in world.views]

    def _conclusions(self, views: Sequence[View], conclusions: Sequence[Basic]) -> list[_Sides]:
        """A model that has none of the blocks that they are about is no evidence for them."""
        sides = _sides(views, conclusions)
        if not any(larger.size for _, _, larger, _, _ in sides):
            raise NotDefined
        self.listed = sum(len(view.samples.probabilities) * view.symbols.assignments_listed for view in views)
        return sides

    def _gaps(
        self, conditions: Sequence[Basic], values: Sequence[Value], read: Callable[..., list[_Sides]]
    ) -> Iterator[tuple[Value, str]]:
        if max((degree_in_outcomes(condition) for condition in conditions), default=0) > _HIGHEST_DEGREE:
            raise NotPolynomial
        try:
            sides = read(self._views(values), conditions)
        except TypeError:  # the code compares its outcomes, or the like
            raise NotPolynomial from None
        for _, condition, larger, smaller, _ in sides:
            previous = None
            for gap in (larger - smaller).flat:
                if previous is None or gap != previous:
                    yield from _rational_parts(gap, Clause.of(condition).operator)
                previous = gap

    def _values(self, point: Sequence[Value]) -> list[Value]:
        if self._solutions is None:
            return list(point)
        return list(self._solutions @ objects([*point, fmpq(1)]))

    @cached_property
    def _solutions(self) -> Array | None:
        """The affine map from points to the values that meet the hypotheses that are equations."""
        equations = [h for h in self.on_outcomes if Clause.of(h).operator == "=="]
        if not equations:
            return None
        rows = [[fmpq(0)] * (self._unknowns + 1)]
        try:
            for gap, _ in self._gaps(equations, _symbols(self._unknowns), _sides):
                rows += _linear_conditions(gap)
        except (NotPolynomial, UndefinedError):
            return None
        reduced, rank = fmpq_mat(rows).rref()
        solved = {next(j for j, x in enumerate(row) if x != 0): row for row in reduced.tolist()[:rank]}
        if self._unknowns in solved:
            raise NotDefined
        free = [j for j in range(self._unknowns + 1) if j not in solved]
        return np.array(
            [[-solved[i][j] if i in solved else fmpq(int(i == j)) for j in free] for i in range(self._unknowns)], object
        )


def _sides(views: Sequence[View], conditions: Sequence[Basic]) -> list[_Sides]:
    return [(view, condition, *sides_of(view, condition)) for view in views for condition in conditions]


def _rational_parts(gap: Value, operator: str) -> list[tuple[Value, str]]:
    """A sum of multiples of different square roots is zero just when each multiple is."""
    if isinstance(gap, Surd) and operator != "==":
        raise NotPolynomial
    return [(part, operator) for part in (gap.terms.values() if isinstance(gap, Surd) else [gap])]


def _symbols(count: int) -> list[Value]:
    return list(fmpq_mpoly_ctx.get(("y", count)).gens()) if count else []


def _linear_conditions(gap: Value) -> list[list[Value]]:
    """Rows r with r . (x, 1) = 0 exactly where the gap is 0; none if that set is not flat."""
    if isinstance(gap, fmpq):
        if gap != 0:
            raise NotDefined
        return []
    if gap.total_degree() > 2:
        return []
    matrix = matrix_of(gap)
    if gap.total_degree() < 2:
        return [[*(2 * matrix[-1, :-1]), matrix[-1, -1]]]
    semidefinite = negative_direction(matrix) is None or negative_direction(-matrix) is None
    return matrix.tolist() if semidefinite else []
