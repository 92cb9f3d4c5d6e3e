"""The report: one HTML page with no outside resources. Formulas are MathML, made from the verified expressions."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from latex2mathml.converter import convert
from markupsafe import Markup
from more_itertools import map_reduce

from ..checks.guarantees import guarantees
from ..checks.verdicts import Result
from ..derivations import as_latex
from ..derivations.frameworks import FRAMEWORKS
from ..derivations.relations import equal
from ..derivations.symbols import BASIC, QUANTITIES
from ..estimators import ESTIMATORS


@cache
def _typeset(latex: str) -> Markup:
    return Markup(convert(latex, display="block"))


def render(results: Sequence[Result]) -> str:
    """The page for these results."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(latex=as_latex, typeset=_typeset)
    table = guarantees(results)
    return environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8")).render(
        version=version("blockproof"),
        results=results,
        ids={result.claim.id for result in results},
        counts=Counter(result.verdict for result in results),
        by_framework=map_reduce(results, lambda result: result.claim.statement.framework),
        frameworks=FRAMEWORKS,
        table=table,
        estimators=[name for name in ESTIMATORS if any((name, framework) in table for framework in FRAMEWORKS)],
        quantities=QUANTITIES,
        basic=[symbol for symbol in QUANTITIES if symbol in BASIC],
        equal=equal,
    )
