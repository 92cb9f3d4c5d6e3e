"""Write what is made from the catalogue: `python docs/generate.py`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from blockproof.checks.verifying.guarantees import guarantees
from blockproof.derivations import CATALOGUE, as_text
from blockproof.derivations.notation.estimators import REQUIRES
from blockproof.derivations.notation.symbols import QUANTITIES
from blockproof.estimators import ESTIMATORS

RESULTS = ["Corollary 3.4.1", "Theorem 3.4.1", "Theorem 4.2.1", "Corollary 4.3.1", "Corollary 4.3.2"]
RESULTS += ["Corollary 4.4.1", "Theorem 4.4.1", *(f"Eq. {number}" for number in range(1, 15))]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def claims_on(result: str) -> list[str]:
    """The ids of the claims on record as proved that cite a theorem, corollary or equation."""
    cites = re.compile(re.escape(result) + r"\b")
    return [id for id, claim in CATALOGUE.items() if claim.expected == "proved" and cites.search(claim.source)]


def refuted(marker: str) -> str:
    rows = [(claim.source, claim.says, f"`blockproof verify {id}`") for id, claim in CATALOGUE.items() if marker in id]
    return table(["where", "what", "to reproduce it"], rows)


def estimators() -> str:
    symbols = {symbol.name: symbol for symbol in REQUIRES}
    rows = []
    for name, estimator in ESTIMATORS.items():
        formula = QUANTITIES[symbols[name]].definition
        needs = ", ".join(f"`{as_text(condition)}`" for condition in REQUIRES[symbols[name]])
        rows.append((f"`{name}`", estimator.summary, needs, "none" if formula is None else f"`{as_text(formula)}`"))
    return table(["name", "what it is", "needs", "formula"], rows)


SECTIONS = {
    "results": lambda: table(["result", "claims"], [(r, ", ".join(f"`{id}`" for id in claims_on(r))) for r in RESULTS]),
    "misprints": lambda: refuted(".as_printed"),
    "hypotheses": lambda: refuted(".needs_"),
    "estimators": estimators,
}


def guarantee_file() -> str:
    """The table that `estimate` reads, from the verdicts on record. The tests recompute each of those."""
    table = guarantees((claim, claim.expected) for claim in CATALOGUE.values())
    rows = [
        f"{setting},{name},{each.status.replace('neither', 'none')},{each.claim}\n"
        for (name, setting), each in table.items()
        if name in ESTIMATORS and each.status != "open"
    ]
    return "".join(["setting,estimator,guarantee,claim\n", *sorted(rows)])


def refreshed(page: str) -> str:
    """The page, with each `<!-- generated: NAME -->` section written afresh."""
    section = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return section.sub(lambda match: match[1] + SECTIONS[match[2]]() + match[3], page)


if __name__ == "__main__":
    (Path(__file__).parent.parent / "analysis" / "guarantees.csv").write_text(guarantee_file(), encoding="utf-8")
    for path in Path(__file__).parent.glob("*.md"):
        path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
