"""Statements, and claims: statements with a name, a source and a recorded verdict."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from sympy import Basic, Expr, Symbol

from .formulas import REQUIRES
from .frameworks import FRAMEWORKS
from .symbols import BASIC, QUANTITIES, reached_from

Verdict = Literal["proved", "checked", "refuted", "undecided"]


@dataclass(frozen=True)
class Statement:
    """Conclusions that are to hold on every design that meets the hypotheses and on which they are defined.

    A condition on a block is about every block, and one on observed data is about every assignment.
    """

    conclusions: tuple[Basic, ...]
    assuming: tuple[Basic, ...] = ()
    framework: str = "finite"

    @cached_property
    def hypotheses(self) -> tuple[Basic, ...]:
        """What is assumed, with the conditions that each estimator named needs."""
        named = reached_from((*self.conclusions, *self.assuming))
        required = [condition for symbol in named for condition in REQUIRES.get(symbol, ())]
        return tuple(dict.fromkeys((*required, *self.assuming)))

    @cached_property
    def symbols(self) -> list[Symbol]:
        """Every symbol that it uses, directly or through definitions."""
        return reached_from((*self.conclusions, *self.hypotheses), FRAMEWORKS[self.framework].meanings)

    @cached_property
    def glossary(self) -> dict[Symbol, Expr]:
        """The definition of each symbol used that is not part of the basic notation."""
        meanings = FRAMEWORKS[self.framework].meanings
        definitions = {symbol: meanings.get(symbol, QUANTITIES[symbol].definition) for symbol in self.symbols}
        return {s: definition for s, definition in definitions.items() if definition is not None and s not in BASIC}


@dataclass(frozen=True)
class Claim:
    """A statement of the catalogue.

    ``expected`` is the verdict on record. It is never reported: the computed verdict is compared with it.
    """

    id: str
    source: str
    says: str
    statement: Statement
    expected: Verdict = "proved"
    #: The claims that this one falls with.
    rests_on: tuple[str, ...] = ()


def claim(
    id: str,
    says: str,
    *,
    source: str,
    states: Basic | list[Basic],
    assuming: list[Basic] | tuple[Basic, ...] = (),
    rests_on: list[str] | tuple[str, ...] = (),
    expected: Verdict = "proved",
) -> Claim:
    """A claim under the framework that its id begins with."""
    conclusions = tuple(states) if isinstance(states, list) else (states,)
    statement = Statement(conclusions, tuple(assuming), id.partition(".")[0])
    return Claim(id, source, says, statement, expected, tuple(rests_on))
