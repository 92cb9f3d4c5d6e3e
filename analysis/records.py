"""From a study's records to block summaries: who was treated, and what is incomplete."""

import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..estimators.algebra.arithmetic import Array, Mask
from ..estimators.base.design import Design, one_line, some_of
from ..estimators.base.errors import InputError
from ..estimators.base.labels import Labels
from ..estimators.base.summaries import BlockSummaries, per_block, summarise_units

#: The pairs of labels, treated first, that need no explaining.
_ARMS = [
    ("1", "0"),
    ("true", "false"),
    ("t", "f"),
    ("yes", "no"),
    ("y", "n"),
    ("treated", "control"),
    ("treatment", "control"),
    ("treated", "untreated"),
]
#: Beyond these sizes the squares of outcomes would overflow, or vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100


@dataclass(frozen=True)
class Wording:
    """How a message names a row and an option: as in Python, unless the records come from a file."""

    row: Callable[[int], object] = lambda place: place
    treated: str = "treated="
    drop: str = "drop_incomplete=True"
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

    def summarise(
        self, treated: object = None, *, drop_incomplete: bool = False
    ) -> tuple[BlockSummaries, str, Dropped]:
        """The summaries of the complete blocks, the label of the treated arm, and what was left out."""
        columns = {"treatment": self.treatment, "block": self.block, **self.about}
        if {len(labels.codes) for labels in columns.values()} != {len(self.outcome)} or not len(self.outcome):
            raise InputError("The columns must have one length, and not be empty. Give one value of each for a unit.")
        arm, z = who_is_treated(self.treatment, treated, self.wording)
        gaps = {"outcome": np.isnan(self.outcome)} | {name: labels.missing for name, labels in columns.items()}
        reasons = [f"the {name} is missing in {self.wording.rows(gap)}" for name, gap in gaps.items() if gap.any()]
        if reasons and not drop_incomplete:
            raise InputError(
                f"{_sentence(reasons)} That is {self.wording.missing}. "
                f"Supply it, or leave such rows out with {self.wording.drop}."
            )
        complete = ~np.any([*gaps.values()], axis=0)
        sizes, counts = (
            np.bincount(self.block.codes[r], minlength=len(self.block.levels)) for r in (complete, complete & z)
        )
        one_arm = (counts == 0) | (counts == sizes)
        if one_arm.any():
            reasons.append(_describe(self.block.levels, sizes, counts, one_arm))
        if one_arm.all():
            raise InputError(f"No block has both arms: {'; '.join(reasons)}. Check the block and treatment columns.")
        if one_arm.any() and not drop_incomplete:
            raise InputError(
                f"{_sentence(reasons)} Merge such blocks with others, or leave them out with {self.wording.drop}, "
                "which changes the estimand."
            )
        kept: Mask | slice = complete & ~one_arm[self.block.codes] if reasons else slice(None)
        block, y = self.block.where(kept), self.outcome[kept]
        _require_in_range(self.outcome, self.wording)
        design = Design(sizes[~one_arm], counts[~one_arm], labels=block.levels)
        design = described(design, block, {name: labels.where(kept) for name, labels in self.about.items()})
        dropped = Dropped(int((~complete).sum()), int(one_arm.sum()), int(sizes[one_arm].sum()), tuple(reasons))
        return summarise_units(design, y, z[kept], block.codes), arm, dropped


def described(design: Design, block: Labels, about: Mapping[str, Labels]) -> Design:
    """The design with each block's ``group`` and ``weight``, where they are given for the units."""
    each = {name: column.levels[per_block(design, block.codes, column.codes, name)] for name, column in about.items()}
    design = design.with_groups(each["group"]) if "group" in each else design
    return design.with_estimand(each["weight"].tolist()) if "weight" in each else design


def for_estimand(design: Design, estimand: str) -> Design:
    """The design, with its blocks averaged as a named estimand says."""
    if not isinstance(estimand, str):
        raise InputError("The estimand is a name, such as sites. For another, give each unit its block's weight.")
    if estimand != "units" and design.weights is not None:
        raise InputError("An estimand and weights each say how to average the blocks. Give one of them.")
    return design if estimand == "units" else design.with_estimand(estimand)


def who_is_treated(arms: Labels, treated: object, wording: Wording) -> tuple[str, Mask]:
    """The treated arm and its rows. Case does not matter, and 1.0 is 1. An arm is never picked by the alphabet."""
    keys = [_key(level) for level in arms.levels[:100]]
    shown = some_of([repr(str(level)[:40]) for level in arms.levels[:5]], len(arms.levels)) if keys else "nothing"
    if len(set(keys)) > 2 or len(arms.levels) > len(keys):
        counts = np.bincount(arms.codes[~arms.missing])
        rarest = int(np.argmin(counts))
        raise InputError(
            f"The treatment must have two values, and holds {shown}. The rarest, {str(arms.levels[rarest])[:40]!r}, "
            f"is in {wording.rows(arms.codes == rarest)}. Correct or remove the rows outside the two arms."
        )
    usual = next((pair[0] for pair in _ARMS if set(pair) >= set(keys)), None)
    chosen = usual if treated is None else _key(treated)
    if len(set(keys)) < 2 and usual is None:
        raise InputError(f"The treatment holds {shown} alone. Give each control a label; a blank counts as missing.")
    if chosen is None or chosen not in (*keys, usual):
        problem = "which is the treated arm is not clear" if treated is None else f"neither is {str(treated)!r}"
        raise InputError(f"The treatment holds {shown}, and {problem}. Name it with {wording.treated}LABEL.")
    label = str(arms.levels[keys.index(chosen)]) if chosen in keys else chosen
    return label, np.array([*(key == chosen for key in keys), False])[arms.codes]


def _key(level: object) -> str:
    text = unicodedata.normalize("NFC", str(level)).strip().casefold()
    with suppress(ValueError):
        return repr(float(text.replace(",", ".")) + 0.0).removesuffix(".0")
    return text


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
