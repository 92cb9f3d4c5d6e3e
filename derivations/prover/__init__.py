"""The prover. docs/proofs.md lists its rules."""

from .proof import Proof, Step, derive

__all__ = ["Proof", "Step", "derive"]
