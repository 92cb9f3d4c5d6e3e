"""What "proved" rests on. It checks a certificate, searches for nothing, and imports nothing else of blockproof.

Read it in this order: terms, algebra, rules, frameworks, certificate, printing.
"""

from .certificate import Theorem, check
from .printing import describe
from .terms import Exhausted, Rejected

__all__ = ["Exhausted", "Rejected", "Theorem", "check", "describe"]
