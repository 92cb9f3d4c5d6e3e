"""A conservative estimator for one design, written out and certified.

The coefficients are read from the code of hybrid_general. Its formula proposes the sum of squares that certifies them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpq

from ...derivations.formulas.general_hybrid import b_k, d_k, has_lead, w_small
from ...derivations.notation.operators import Where
from ...derivations.notation.statement import Verdict
from ...derivations.notation.symbols import lead_k, w_k
from ...display.html import fragment
from ...enumeration.exact import to_fraction
from ...estimators import Design, InputError, UndefinedError, hybrid_general
from ...estimators.algebra.arithmetic import Array, like
from ...estimators.algebra.coefficients import quadratic_form
from ..models.values import View
from ..verifying.verdicts import verify
from .weights import AnyEstimand, design_for


@dataclass(frozen=True)
class Solution:
    """``est' matrix est + sum(within_k (s2_tk/n_tk + s2_ck/n_ck))``."""

    design: Design
    matrix: list[list[Fraction]]
    within: list[Fraction]
    #: The bias under a constant effect is ``sum(excess_k V_k)``.
    excess: list[Fraction]
    #: Each exact check, and whether it holds. Together they show that the estimator is conservative.
    certificate: Mapping[str, bool]

    @property
    def verdict(self) -> Verdict:
        """On whether it is conservative for all outcomes."""
        return "proved" if all(self.certificate.values()) else "undecided"

    @property
    def unbiased_if_constant_effect(self) -> bool:
        return self.verdict == "proved" and not any(self.excess)

    def _repr_html_(self) -> str:
        return fragment("solution", self)


def solve(design: Design | str, *, estimand: AnyEstimand = "units") -> Solution:
    """The coefficients of hybrid_general on a design.

    >>> [str(c) for c in solve("3:1,4:2,4:2").within]
    ['0', '5/44', '5/44']
    """
    design = design_for(design, estimand)
    try:
        form = quadratic_form(hybrid_general, design, fmpq)
    except UndefinedError as reason:
        raise InputError(f"The design has no such estimator: {reason}. Add a block.") from None
    view, matrix = View.of(design), form.matrix()
    within = form.treated * like(design.treated * (design.treated - 1), matrix[0])
    excess = matrix.diagonal() + within - view.per_block(w_k**2)
    [lemma] = verify("finite.hybrid_general.form")
    certificate = {
        "the bias of this form is proved (finite.hybrid_general.form)": lemma.verdict == "proved",
        "both arms have the coefficient c_k, which is 0 in small blocks": all(
            (within == form.control * like(design.controls * (design.controls - 1), within))
            & ~(design.small & ((form.treated != 0) | (form.control != 0)))
        ),
        "A is a sum of squares with non-negative weights": _is_sum_of_squares(matrix, view),
        "the rows of A sum to 0": all(matrix.sum(axis=1) == 0),
        "c_k >= 0": all(within >= 0),
        "A_kk + c_k >= w_k^2": all(excess >= 0),
    }
    exact = np.frompyfunc(to_fraction, 1, 1)
    return Solution(design, exact(matrix).tolist(), exact(within).tolist(), exact(excess).tolist(), certificate)


def _is_sum_of_squares(matrix: Array, view: View) -> bool:
    if view.per_block(has_lead)[0]:
        contrast = view.per_block(Where(lead_k, w_k, -d_k))
        return bool((matrix == np.outer(contrast, contrast)).all())
    # sum(b_k (est_k - centre' est)^2), expanded
    b, centre = (view.per_block(x, view.design.small) for x in (b_k, w_k / w_small))
    cross = np.outer(centre * b.sum() / 2 - b, centre)
    return bool(all(b >= 0) and (matrix == np.diag(b) + cross + cross.T).all())
