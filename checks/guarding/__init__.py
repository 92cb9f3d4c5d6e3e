"""The guard for estimator code in any language. docs/guard.md describes it."""
