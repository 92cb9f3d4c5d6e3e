"""Weightings, the bias on one table, and the simulation study."""
