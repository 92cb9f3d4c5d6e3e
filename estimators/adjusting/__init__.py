"""Variance estimators that use covariates of the blocks, each with an exact certificate for its design."""
