"""What every estimator stands on: designs, block summaries, conditions and errors."""
