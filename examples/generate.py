"""Write the example data sets. They are made up: no real study is behind them."""

import csv
import random
from pathlib import Path

from blockproof.estimators import Design

Rows = list[list[object]]


def science(design: Design, seed: int) -> Rows:
    """Whole-number potential outcomes, with effects that differ between blocks and between units."""
    draw = random.Random(seed).random
    rows: Rows = []
    for k, (size, treated) in enumerate(design.shapes):
        level, effect = int(10 * draw()), int(5 * draw())
        for unit in range(size):
            y0 = level + int(6 * draw())
            rows.append([chr(ord("A") + k), int(unit < treated), y0, y0 + effect + int(3 * draw())])
    return rows


def tables() -> dict[str, Rows]:
    """Each file's header and rows."""
    trial = science(Design.parse("2:1x4,3:1x3,3:2,5:1,5:4,6:3,8:4,12:5"), seed=2)
    return {
        "science.csv": [["block", "treated", "y0", "y1"], *science(Design.parse("2:1x2,3:1x2,5:2"), seed=1)],
        "trial.csv": [["site", "treated", "score"], *([k, z, y1 if z else y0] for k, z, y0, y1 in trial)],
    }


if __name__ == "__main__":
    for name, rows in tables().items():
        with (Path(__file__).parent / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
