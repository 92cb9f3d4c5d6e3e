"""The formulas of Fogarty's regression-assisted estimator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sympy import Add, Expr, S, Symbol, sqrt

from ..notation.estimators import UNREGISTERED, estimator, one_size
from ..notation.operators import Total
from ..notation.symbols import K, c_k, define, est_k, w_k


@dataclass(frozen=True)
class Fogarty:
    """Fogarty's S1 for one set of regressors: its symbol, its covariates, and its sum of squares for any effects."""

    symbol: Symbol
    covariates: tuple[Symbol, ...]
    squares: Callable[[Expr], Expr]


#: The checks run the code of ``fogarty_s1`` for each of these, with its covariates.
FOGARTY: dict[Symbol, Fogarty] = {}


def _residual(value: Expr, basis: Sequence[Expr]) -> Expr:
    return value - Add(*(column * Total(column * value) / Total(column**2) for column in basis))


def _fogarty(name: str, label: str, basis: Sequence[Expr], covariates: tuple[Symbol, ...], *requires: Expr) -> Fogarty:
    leverage = Add(*(column**2 / Total(column**2) for column in basis))
    h = define(f"h_{label}k", f"h_{{{label},k}}", "block k's leverage", leverage)

    def squares(effect: Expr) -> Expr:
        return Total(_residual(w_k * effect * sqrt(1 / (1 - h)), basis) ** 2)

    symbol = estimator(name, f"S1,{label}", squares(est_k), [*requires, *(Total(c**2) > 0 for c in basis[1:]), h < 1])
    UNREGISTERED.add(symbol)
    FOGARTY[symbol] = Fogarty(symbol, covariates, squares)
    return FOGARTY[symbol]


u_k = define("u_k", "u_k", "the share, centred", w_k - 1 / K)
v_k = define("v_k", "v_k", "the covariate, centred", c_k - Total(c_k) / K)
z_k = define("z_k", "z_k", "the weighted covariate, less its fit on 1 and w_k", _residual(w_k * c_k, [S.One, u_k]))

by_size = _fogarty("fogarty_s1", "w", [S.One, u_k], ())
_fogarty("fogarty_s1_covariate", "c", [S.One, v_k], (c_k,), one_size)
_fogarty("fogarty_s1_both", "wc", [S.One, u_k, z_k], (c_k,))
