"""The arithmetic that lets one estimator serve floats, rationals and symbols, and reveal its coefficients."""
