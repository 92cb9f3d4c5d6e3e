"""Each estimator restated as a formula, from its definition and never from its code."""
