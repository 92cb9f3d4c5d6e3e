from .claims import CATALOGUE
from .notation.printing import as_latex, as_text
from .notation.statement import Claim

__all__ = ["CATALOGUE", "Claim", "as_latex", "as_text"]
