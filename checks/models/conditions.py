"""The sides of a condition on a model, and whether a design meets the hypotheses."""

from functools import cache, lru_cache

import numpy as np
from sympy import Basic, Symbol

from ...derivations.notation import symbols as s
from ...derivations.notation.estimators import REQUIRES
from ...derivations.notation.frameworks import FRAMEWORKS
from ...derivations.notation.operators import MEANS
from ...derivations.notation.relations import Clause
from ...derivations.notation.statement import Statement
from ...derivations.notation.symbols import Level, level_of, reached_from
from ...enumeration.samples import Model
from ...estimators import Design
from ...estimators.algebra.arithmetic import Array, Value
from .symbol_values import NotDefined
from .values import COMPARE, View


@cache
def on_design_alone(condition: Basic, framework: str) -> bool:
    """Whether a condition can be decided from the sizes and treated counts of one design.

    Where the design is drawn, a mean is about the whole population of designs, and so cannot.
    """
    meanings = FRAMEWORKS[framework].meanings
    if "design" in FRAMEWORKS[framework].stages and condition.has(*MEANS):
        return False
    primitive = {x for x in reached_from([condition], meanings) if meanings.get(x, s.QUANTITIES[x].definition) is None}
    return primitive <= s.DESIGN_PRIMITIVES | s.COMPUTED.keys()


@cache
def on_observed_data(part: Basic) -> bool:
    """Whether a condition, or a part of one, varies with the assignment."""
    if isinstance(part, Symbol):
        definition = s.QUANTITIES[part].definition
        return part == s.Z or part in REQUIRES or (definition is not None and on_observed_data(definition))
    return not isinstance(part, MEANS) and any(map(on_observed_data, part.args))


@cache
def design_meets(design: Design, condition: Basic) -> bool:
    """Whether a condition on the design alone holds."""
    try:
        larger, smaller, compare = sides_of(View.of(design, _symbols_of(design)), condition)
    except NotDefined:
        return False
    return bool(compare(larger, smaller).all())


@lru_cache(maxsize=2**12)
def _symbols_of(design: Design) -> dict[Symbol, Array]:
    """Conditions are made of the same few symbols, so each design keeps their values."""
    return {}


def admits(statement: Statement, model: Model) -> bool:
    """Whether the model meets the hypotheses on the design: in some sample if they are given, or else in all."""
    quantifier = any if statement.given == "the hypotheses" else all
    return quantifier(meets(statement, design) for design in model.designs)


def meets(statement: Statement, design: Design) -> bool:
    """Whether a design meets the hypotheses on the design."""
    return all(design_meets(design, h) for h in statement.hypotheses if on_design_alone(h, statement.framework))


def sides_of(view: View, condition: Basic) -> tuple[Array, Array, Value]:
    """The two sides of a condition, in the blocks that it is about, and how they must compare."""
    clause = Clause.of(condition)
    live = view.indicator(clause.among)
    if not live.any():
        return np.empty((0, 1, 1), object), np.empty((0, 1, 1), object), COMPARE[clause.operator]
    level = max(level_of(clause.larger), level_of(clause.smaller))
    sides = [view.at_level(view.value(x, live), level_of(x), level) for x in (clause.larger, clause.smaller)]
    rows = live[view.design.block_of_unit] if level == Level.UNIT else live
    larger, smaller = (side[rows] if len(side) > 1 else side for side in np.broadcast_arrays(*sides))
    return larger, smaller, COMPARE[clause.operator]
