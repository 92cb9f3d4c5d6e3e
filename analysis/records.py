"""From a study's records to block summaries, and what is left out as incomplete."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..estimators.algebra.arithmetic import Array, Integers, Mask
from ..estimators.base.design import Design, one_line, some_of
from ..estimators.base.errors import InputError
from ..estimators.base.labels import Labels
from ..estimators.base.summaries import BlockSummaries, per_block, summarise_units
from .arms import who_is_treated
from .notes import option

#: Beyond these sizes the squares of outcomes would overflow, or vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100


@dataclass(frozen=True)
class Wording:
    """How a message numbers a row, and what it says that a missing value looks like."""

    row: Callable[[int], object] = lambda place: place
    missing: str = "None, NaN or empty text"

    def rows(self, chosen: Mask) -> str:
        places = np.flatnonzero(chosen)
        return f"row{'s' * (len(places) > 1)} {some_of([self.row(place) for place in places[:5]], len(places))}"


@dataclass(frozen=True)
class Dropped:
    """What was left out: rows with a missing value, and then blocks with one arm, and the units in them."""

    rows: int = 0
    blocks: int = 0
    units: int = 0
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Kept:
    """The complete rows of the blocks that have both arms; and for each, its block and whether it was treated."""

    design: Design
    rows: Mask | slice
    block: Integers
    treated: Mask
    arm: str
    dropped: Dropped


@dataclass(frozen=True, eq=False)
class Records:
    """One entry for each unit. A missing outcome is NaN. ``about`` may hold each block's ``group`` and ``weight``."""

    outcome: Array
    treatment: Labels
    block: Labels
    about: Mapping[str, Labels] = field(default_factory=dict)
    wording: Wording = Wording()
    notes: tuple[str, ...] = ()
    #: The names of the columns that each role was read from. Bare vectors have none.
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Exact numbers that each block must have one of, by what a message calls them.
    covariates: Mapping[str, Labels] = field(default_factory=dict)

    def summarise(
        self, treated: object = None, *, drop_incomplete: bool = False
    ) -> tuple[BlockSummaries, str, Dropped]:
        """The summaries of the complete blocks, the label of the treated arm, and what was left out."""
        kept = self.kept(treated, drop_incomplete=drop_incomplete)
        _require_in_range(self.outcome, self.wording)
        return summarise_units(kept.design, self.outcome[kept.rows], kept.treated, kept.block), kept.arm, kept.dropped

    def kept(self, treated: object = None, *, drop_incomplete: bool = False) -> Kept:
        """What can be analysed. Nothing is left out unless that is asked for."""
        arm, z = who_is_treated(self.treatment, treated, self.wording.rows)
        columns, drop = (
            {"treatment": self.treatment, "block": self.block, **self.about, **self.covariates},
            option("drop_incomplete", True),
        )
        gaps = {"outcome": np.isnan(self.outcome)} | {name: labels.missing for name, labels in columns.items()}
        reasons = [f"the {name} is missing in {self.wording.rows(gap)}" for name, gap in gaps.items() if gap.any()]
        if reasons and not drop_incomplete:
            raise InputError(
                f"{_sentence(reasons)} That is {self.wording.missing}. Supply it, or leave such rows out with {drop}."
            )
        complete = ~np.any([*gaps.values()], axis=0)
        cells = (2 * self.block.codes + z)[complete if reasons else slice(None)]
        controls, counts = np.bincount(cells, minlength=2 * len(self.block.levels)).reshape(-1, 2).T
        sizes, one_arm = controls + counts, (counts == 0) | (controls == 0)
        if one_arm.any():
            reasons.append(_describe(self.block.levels, sizes, counts, one_arm))
        if one_arm.all():
            raise InputError(f"No block has both arms: {'; '.join(reasons)}. Check the block and treatment columns.")
        if one_arm.any() and not drop_incomplete:
            raise InputError(
                f"{_sentence(reasons)} Merge such blocks with others, or leave them out with {drop}, "
                "which changes the estimand."
            )
        rows: Mask | slice = complete & ~one_arm[self.block.codes] if reasons else slice(None)
        block = self.block.where(rows) if reasons else self.block
        design = Design(sizes[~one_arm], counts[~one_arm], labels=block.levels)
        about, covariates = (_of_blocks(design, block, each, rows) for each in (self.about, self.covariates))
        design = _with_roles(design, about, covariates)
        dropped = Dropped(int((~complete).sum()), int(one_arm.sum()), int(sizes[one_arm].sum()), tuple(reasons))
        return Kept(design, rows, block.codes, z[rows], arm, dropped)


def _of_blocks(design: Design, block: Labels, columns: Mapping[str, Labels], rows: Mask | slice) -> dict[str, Array]:
    """Each block's value in columns that are given for the units."""
    kept = {name: column.where(rows) for name, column in columns.items()}
    return {name: column.levels[per_block(design, block.codes, column.codes, name)] for name, column in kept.items()}


def _with_roles(design: Design, about: Mapping[str, Array], covariates: Mapping[str, Array]) -> Design:
    """The design with each block's ``group``, ``weight`` and covariates, where they are given."""
    design = design.with_groups(about["group"]) if "group" in about else design
    design = design.with_estimand(about["weight"].tolist()) if "weight" in about else design
    return design.with_covariates(*covariates.values()) if covariates else design


def for_estimand(design: Design, estimand: str) -> Design:
    """The design, with its blocks averaged as a named estimand says."""
    if not isinstance(estimand, str):
        raise InputError("The estimand is a name, such as sites. For another, give each unit its block's weight.")
    if estimand != "units" and design.weights is not None:
        raise InputError("An estimand and weights each say how to average the blocks. Give one of them.")
    return design if estimand == "units" else design.with_estimand(estimand)


def _describe(labels: Array, sizes: Array, treated: Array, one_arm: Mask) -> str:
    kinds = {
        "no treated unit": (treated == 0) & (sizes > 0),
        "no control": (treated == sizes) & (sizes > 0),
        "no complete row": sizes == 0,
    }
    parts = [
        f"{lack} in block{'s' * (count > 1)} {some_of([*map(one_line, labels[chosen][:3])], count)}"
        for lack, chosen in kinds.items()
        if (count := int(chosen.sum()))
    ]
    units = f"{sizes[one_arm].sum():,} of {sizes.sum():,} units"
    return f"an arm is empty in {one_arm.sum():,} of {len(sizes):,} blocks, with {units} ({'; '.join(parts)})"


def _require_in_range(y: Array, wording: Wording) -> None:
    size = abs(y)
    if (size > _LARGEST).any():
        raise InputError(
            f"The outcome is infinite, or beyond 1e100, in {wording.rows(size > _LARGEST)}. Correct or rescale it."
        )
    if 0 < np.nanmax(size) < _SMALLEST:
        raise InputError("Every outcome is within 1e-100 of zero, so their squares would vanish. Rescale them.")


def _sentence(reasons: list[str]) -> str:
    text = "; ".join(reasons)
    return f"{text[0].upper()}{text[1:]}."
