"""What every estimator stands on: designs, clusters, block summaries, conditions, intervals and errors."""
