"""The prover. docs/proofs.md lists its rules."""

from .proof import Proof, Step, closed_form, derive

__all__ = ["Proof", "Step", "closed_form", "derive"]
