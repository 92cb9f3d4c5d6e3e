"""Results as HTML, for notebooks and for the report. Formulas are MathML, made from the verified expressions."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ..derivations import as_latex
from ..derivations.notation.printing import whose
from ..derivations.notation.relations import equal
from ..derivations.notation.vocabulary import ESTIMANDS


def fill(template: str, *, copyable: bool = False, **context: object) -> str:
    """Fill a template, which may import the macros of parts.html. Text is escaped."""
    return _environment().from_string(template).render(copyable=copyable, equal=equal, **context)


def fragment(macro: str, result: object) -> str:
    return fill('{% import "parts.html" as parts with context %}{{ parts[macro](result) }}', macro=macro, result=result)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(latex=as_latex, typeset=typeset, whose=whose)
    environment.globals.update(estimands=ESTIMANDS)
    return environment


@cache
def typeset(latex: str, display: str = "block") -> Markup:
    """LaTeX as MathML. Hats and bars are marked as accents, or a browser sets them like limits."""
    from latex2mathml.converter import convert

    return Markup(
        convert(latex, display=display).replace("<mover>", '<mover accent="true">').replace("&#x0005E;", "&#x002C6;")
    )
