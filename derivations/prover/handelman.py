"""Writing a polynomial as a non-negative combination of others.

A linear program in floats proposes the weights. They count once they have been recomputed exactly.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import highspy
import numpy as np
from flint import fmpq, fmpq_mat

from ..deadline import check_time

#: A polynomial's coefficients, by monomial.
Column = Mapping[Any, fmpq]


def combine(columns: Sequence[Column], target: Column, wanted: Sequence[bool]) -> dict[int, fmpq] | None:
    """Positive weights for some columns that add them up to the target, with a wanted one among them if that can be."""
    check_time()
    rows = {monomial: row for row, monomial in enumerate(dict.fromkeys(m for column in columns for m in column))}
    if not target.keys() <= rows.keys():
        return None
    try:
        support = _propose(columns, [float(target.get(monomial, 0)) for monomial in rows], rows, wanted)
    except OverflowError:
        return None
    if support is None:
        return None
    chosen = [*(columns[place] for place in support), target]
    reduced, rank = fmpq_mat([[column.get(monomial, 0) for column in chosen] for monomial in rows]).rref()
    weights = {}
    for row in reduced.tolist()[:rank]:
        pivot = next(place for place, entry in enumerate(row) if entry != 0)
        if pivot == len(support) or row[-1] < 0:
            return None
        if row[-1] > 0:
            weights[support[pivot]] = row[-1]
    return weights


def _propose(
    columns: Sequence[Column], target: list[float], rows: Mapping[Any, int], wanted: Sequence[bool]
) -> list[int] | None:
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(columns), len(rows)
    program.col_lower_, program.col_upper_ = np.zeros(len(columns)), np.full(len(columns), highspy.kHighsInf)
    program.row_lower_ = program.row_upper_ = np.array(target)
    program.a_matrix_.start_ = np.cumsum([0, *map(len, columns)])
    program.a_matrix_.index_ = [rows[monomial] for column in columns for monomial in column]
    program.a_matrix_.value_ = [float(entry) for column in columns for entry in column.values()]
    solver = highspy.Highs()
    for option, setting in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
        solver.setOptionValue(option, setting)
    for cost in (-np.array(wanted, float), np.zeros(len(columns))):
        program.col_cost_ = cost
        solver.passModel(program)
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return np.flatnonzero(np.array(solver.getSolution().col_value) > 1e-9).tolist()
        if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            break
    return None
