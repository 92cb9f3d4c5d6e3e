"""How an estimator enters the notation, with the conditions under which it is defined."""

from collections.abc import Callable, Sequence

from sympy import Basic, Expr, Symbol

from .relations import equal
from .symbols import (
    ESTIMATOR,
    K,
    Level,
    Own,
    define,
    est_k,
    n,
    n_ck,
    n_k,
    n_tk,
    primitive,
    tau_k,
)

#: For each estimator's symbol, the conditions on the design that its formula needs.
REQUIRES: dict[Symbol, tuple[Basic, ...]] = {}
#: The estimators whose code takes more than block summaries, and so is not in the register.
UNREGISTERED: set[Symbol] = set()
#: For some of those: the name of the code that the checks run, and the covariates that they give it.
WITH_COVARIATES: dict[Symbol, tuple[str, tuple[Symbol, ...]]] = {}


def estimator(name: str, label: str, formula: Expr | None, requires: Sequence[Basic] = ()) -> Symbol:
    """Introduce an estimator. The checks run the registered function of the same name in its place."""
    about = name, rf"\hat\sigma^2_{{\mathrm{{{label}}}}}", ESTIMATOR
    symbol = primitive(*about, Level.SAMPLE) if formula is None else define(*about, formula)
    REQUIRES[symbol] = tuple(requires)
    return symbol


def needs_of(symbol: Symbol) -> tuple[Basic, ...]:
    """The conditions under which an estimator, ours or a user's, is defined; none for another symbol."""
    return symbol.needs if isinstance(symbol, Own) else REQUIRES.get(symbol, ())


def averages(suffix: str, subscript: str, over: str, average: Callable[[Expr], Expr]) -> tuple[Symbol, Symbol]:
    """Introduce one average of the estimated block effects, and the same average of the true ones."""
    return (
        define(f"est_{suffix}", rf"\hat\tau_{{{subscript}}}", f"the estimate {over}", average(est_k)),
        define(f"tau_{suffix}", rf"\tau_{{{subscript}}}", f"the average effect {over}", average(tau_k)),
    )


all_big = (n_tk >= 2, n_ck >= 2)
one_size = equal(n_k, n / K)
