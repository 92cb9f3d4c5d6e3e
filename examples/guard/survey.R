# The experiment as a stratified sample: each arm of each block is a stratum, weighted up to its block's size.
analysis <- function(y, z, block) {
  units <- data.frame(y, z, cell = paste(block, z))
  units$weight <- ave(y, block, FUN = length) / ave(y, units$cell, FUN = length)
  design <- survey::svydesign(ids = ~1, strata = ~cell, weights = ~weight, data = units)
  fit <- survey::svyglm(y ~ z, design)
  list(estimate = coef(fit)["z"], variance = vcov(fit)["z", "z"], df = fit$df.residual, ci = confint(fit)["z", ])
}
