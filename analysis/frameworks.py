"""What an analysis takes for granted under each framework, what it recommends, and the guarantees on record."""

import csv
from collections.abc import Collection
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from ..estimators.base.design import Design


class Framework(NamedTuple):
    #: The estimators to recommend: the first that the design allows, and that has a guarantee.
    preferred: tuple[str, ...]
    premise: str
    #: What its claims take for granted of the blocks' groups, order, covariates or weights, named in the braces.
    of_blocks: str | None = None


_FOR_FIXED_BLOCKS, _FOR_DRAWN_BLOCKS = ("hybrid_general",), ("small_m", "small_p", "rct_yes")
_NOT_BY_STRATUM = "that the blocks' {} cannot depend on the strata drawn"
FRAMEWORKS = {
    "finite": Framework(_FOR_FIXED_BLOCKS, "The assignment alone is random."),
    "srs": Framework(("srs_general", "srs"), "The units are a simple random sample, blocked by any rule."),
    "stratified": Framework(
        _FOR_FIXED_BLOCKS,
        "The units are sampled from fixed strata.",
        "that the blocks' {} cannot depend on the units drawn",
    ),
    "random_strata": Framework(
        _FOR_DRAWN_BLOCKS,
        "The blocks are independent draws, and the variance is that given their sizes.",
        _NOT_BY_STRATUM,
    ),
    "two_stage": Framework(
        _FOR_DRAWN_BLOCKS,
        "Strata and then units are independent draws, and the variance is that given the sizes.",
        _NOT_BY_STRATUM,
    ),
    "post_stratified": Framework(
        _FOR_FIXED_BLOCKS,
        "A fixed number were treated completely at random, and the strata applied afterwards. "
        "The variance is over all assignments that give each stratum both arms.",
    ),
}


class Guarantee(NamedTuple):
    """The fields of that name in an ``Inference``."""

    guarantee: str = "none"
    claim: str | None = None
    given: str | None = None
    certified: bool = False


def assumptions(framework: str, *, clusters: bool = False) -> tuple[str, str]:
    """What the data cannot show: how the units were assigned, and how the framework says that they came."""
    how = "at random over all of the strata together" if framework == "post_stratified" else "at random in each block"
    if clusters:
        return f"Clusters were assigned whole, {how}.", FRAMEWORKS[framework].premise.replace("units", "clusters")
    return f"Units were assigned singly, not in clusters, {how}.", FRAMEWORKS[framework].premise


def setting_of(framework: str, design: Design) -> str:
    """How the ids begin of the claims that are about such an analysis."""
    return framework + ".estimand" * (design.weights is not None) + ".arms" * design.several_arms


def on_record(setting: str, name: str) -> Guarantee:
    """With any condition in words."""
    found = Guarantee(*guarantees().get((setting, name), ()))
    if found.given == "the hypotheses":
        return found._replace(given="that it is defined")
    return on_big_blocks(found) if (setting.removesuffix(".arms"), name) == ("srs", "srs") else found


def on_big_blocks(found: Guarantee) -> Guarantee:
    """Where the design is random, a claim that assumes big blocks assumes them of more than the data at hand."""
    return found._replace(given=found.given or "that every draw has big blocks")


def with_conditions(found: Guarantee, framework: str, uses: Collection[str]) -> Guarantee:
    """A claim takes what is used of the blocks as settled. Where there is a draw, the data cannot show that it was."""
    conditions = [found.given]
    if uses and (condition := FRAMEWORKS[framework].of_blocks):
        conditions.append(condition.format(" and ".join(uses)))
    elif "groups" in uses and framework != "finite":
        conditions.append("that no draw leaves a small block alone in its group")
    return found if found.guarantee == "none" else found._replace(given=", and ".join(filter(None, conditions)) or None)


@cache
def guarantees() -> dict[tuple[str, str], tuple[str, str | None, str | None]]:
    """The catalogue's record, copied to a file so that an analysis need not load SymPy. A test keeps it current."""
    _, *rows = csv.reader(files(__package__).joinpath("guarantees.csv").read_text("utf-8").splitlines())
    return {(setting, name): (guarantee, claim, given or None) for setting, name, guarantee, claim, given in rows}
