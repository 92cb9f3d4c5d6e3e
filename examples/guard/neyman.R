# A blocked variance estimator in base R. var() of one value is NA, which declines a design with a small block.
variance <- function(y, z, block) {
  within <- tapply(y, list(block, z), function(arm) var(arm) / length(arm))
  sum((as.vector(table(block)) / length(y))^2 * rowSums(within))
}
