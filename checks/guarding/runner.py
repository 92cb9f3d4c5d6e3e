"""Choosing the checks, running them, and reporting."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

from ...estimators import InputError
from ...estimators.base.design import require_family
from ...estimators.base.errors import no_such
from ...estimators.registry import ESTIMATORS, Estimator, estimator_named
from ..models.random_cases import DEFAULT_SEED
from .expectations import PROPERTIES
from .hygiene import HYGIENE
from .large import LARGE_BLOCKS
from .matching import MATCHES, TIES, UNDEFINED_DESIGNS, resemblance
from .saved import load_failures
from .targets import Function, Source, Target
from .trial import Check, CheckResult, Failure, Trial

#: A function ``f(y, z, block)``; a text such as ``file.py:f``, ``module:f`` or ``file.R:f``; or a ``Command``.
Guarded: TypeAlias = Callable[..., Any] | str | Target

CHECKS = {c.name: c for c in (MATCHES, UNDEFINED_DESIGNS, *PROPERTIES.values(), *HYGIENE, LARGE_BLOCKS, TIES)}
_SKIPPABLE = [name for name in CHECKS if name not in (MATCHES.name, *PROPERTIES)]
_ROWS_SHOWN = 24


@dataclass(frozen=True)
class GuardReport:
    """The result of each check, and a remark if the function computes something else that is known."""

    target: str
    checks: Sequence[CheckResult]
    hint: str | None = None

    @property
    def failed(self) -> bool:
        return any(check.status == "failed" for check in self.checks)

    @property
    def passed(self) -> bool:
        """Nothing failed or was left undecided, and something passed."""
        statuses = {check.status for check in self.checks}
        return "passed" in statuses and not statuses & {"failed", "undecided"}

    def __str__(self) -> str:
        shown = [check for check in self.checks if check.status in ("failed", "undecided")] or self.checks
        lines = [f"{self.target}: {c.name} {c.status}: {c.detail}{describe(c.counterexample)}" for c in shown]
        return "\n".join([*lines, *filter(None, [self.hint])])


def describe(failure: Failure | None) -> str:
    """A counterexample as indented lines, with its rows as CSV."""
    if not failure:
        return ""
    rows = failure.get("table") or failure["data"]
    expected, actual = ("true variance", "mean estimate") if "table" in failure else ("expected", "actual")
    value = failure["expected"]
    decimal = f" = {float(Fraction(value)):.10g}" if "/" in value else ""
    lines = [f"{expected}: {value}{decimal}", f"{actual}: {failure['actual']}"]
    lines += [",".join(map(str, row)) for row in (rows[0], *(row.values() for row in rows[:_ROWS_SHOWN]))]
    lines += [f"... and {len(rows) - _ROWS_SHOWN:,} more rows"] * (len(rows) > _ROWS_SHOWN)
    return "".join(f"\n    {line}" for line in lines)


@dataclass
class Plan:
    """The checks that one request asks for. The command line and pytest both run them from here."""

    target: Guarded
    matches: str | None = None
    is_: str | Sequence[str] = ()
    designs: str = "any"
    skip: Mapping[str, str] = field(default_factory=dict)
    seed: int = DEFAULT_SEED
    pinned: Path | str | None = None
    theory: Any = None
    estimand: str = "units"
    framework: str = "finite"
    min_blocks: int = 1
    max_units: int | None = None
    python: Path | str | None = None

    def __post_init__(self) -> None:
        properties = [self.is_] if isinstance(self.is_, str) else list(self.is_)
        if not (self.matches or properties):
            raise InputError("Say what to check: that it matches an estimator, or that it is conservative.")
        if unknown := set(properties) - set(PROPERTIES):
            raise no_such("property", unknown.pop(), PROPERTIES)
        self._main = [*([MATCHES.name] if self.matches else []), *properties]
        for name, reason in self.skip.items():
            if name not in _SKIPPABLE:
                raise InputError(f"Cannot skip {name!r}. Choose from {', '.join(_SKIPPABLE)}.")
            if not reason.strip():
                raise InputError(f"Give the reason for skipping {name}, as in {name}=REASON.")
        require_family(self.designs)
        target = self.target
        if isinstance(target, str):
            target = Source(target, python=self.python) if self.python else Source(target)
        elif not isinstance(target, Target):
            target = Function(target)
        known = self._known()
        reference = estimator_named(self.matches, known) if self.matches else None
        self.trial = Trial(target, reference, self.designs, self.seed, known)
        self.saved = load_failures(Path(self.pinned)) if self.pinned and Path(self.pinned).exists() else []

    @property
    def names(self) -> list[str]:
        """The checks, in the order in which they run."""
        common = [check.name for check in (*HYGIENE, LARGE_BLOCKS, TIES)]
        return [
            *(["pinned"] if self.saved else []),
            *dict.fromkeys(self._main),
            *common,
            *([UNDEFINED_DESIGNS.name] if self.matches else []),
        ]

    def run(self, name: str) -> list[CheckResult]:
        """One check; for ``pinned``, each saved failure."""
        if name == "pinned":
            return [self._replay(saved) for saved in self.saved]
        return [CheckResult(name, "skipped", self.skip[name]) if name in self.skip else CHECKS[name].run(self.trial)]

    def report(
        self,
        names: Sequence[str],
        progress: Callable[[str], None] = lambda name: None,
        on_result: Callable[[CheckResult], None] = lambda result: None,
    ) -> GuardReport:
        """Run some checks. No process outlives the call."""
        results: list[CheckResult] = []
        with closing(self.trial.target):
            for name in names:
                progress(name)
                for result in self.run(name):
                    results.append(result)
                    on_result(result)
            wrong = any(result.status == "failed" and result.name in self._main for result in results)
            hint = resemblance(self.trial) if wrong and list(names) != ["pinned"] else None
        return GuardReport(self.trial.target.name, results, hint)

    def _known(self) -> Mapping[str, Estimator]:
        if self.theory is None:
            return ESTIMATORS
        from .. import own_estimators  # it loads SymPy

        return own_estimators.estimators(self.theory, self.matches)

    def _replay(self, saved: CheckResult) -> CheckResult:
        check: Check | None = CHECKS.get(saved.name)
        case = saved.counterexample or {}
        if check is None or ("table" in case) != (saved.name in PROPERTIES):
            raise InputError(f"The saved failure of {saved.name!r} fits no check. Remove it from {self.pinned}.")
        if saved.name in self.skip or (check is MATCHES and not self.matches):
            return CheckResult(saved.name, "skipped", "a saved case of a check that is not asked for")
        if found := check.replay(self.trial, case):
            return CheckResult(saved.name, "failed", "a saved case still fails", found)
        return CheckResult(saved.name, "passed", "a saved case now passes")


def guard(
    target: Guarded,
    *,
    matches: str | None = None,
    is_: str | Sequence[str] = (),
    designs: str = "any",
    skip: Mapping[str, str] | None = None,
    seed: int = DEFAULT_SEED,
    pinned: Path | str | None = None,
    theory: Any = None,
    estimand: str = "units",
    framework: str = "finite",
    min_blocks: int = 1,
    max_units: int | None = None,
    python: Path | str | None = None,
) -> GuardReport:
    """Check an estimator ``f(y, z, block)`` against a verified one, or for a property, and for common faults.

    ``is_`` is ``conservative``, ``unbiased_if_constant_effect`` or both. ``skip`` maps a check's name to the reason
    for leaving it out. ``pinned`` is a file of saved failures, which run first. With a ``theory``, or the path
    of its file, ``matches`` may name one of its estimators.

    >>> guard(lambda y, z, block: small_s(summarise(y, z, block)), matches="small_s", designs="pairs").passed
    True
    """
    plan = Plan(
        target,
        matches,
        is_,
        designs,
        skip or {},
        seed,
        pinned,
        theory,
        estimand,
        framework,
        min_blocks,
        max_units,
        python,
    )
    return plan.report(plan.names)
