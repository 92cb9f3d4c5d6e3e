# estimatr's blocked difference in means, behind the guard's signature.
variance <- function(y, z, block) {
  estimatr::difference_in_means(y ~ z, blocks = block, data = data.frame(y, z, block))$std.error^2
}

# The same fit, with all that it reports.
analysis <- function(y, z, block) {
  fit <- estimatr::difference_in_means(y ~ z, blocks = block, data = data.frame(y, z, block))
  list(estimate = fit$coefficients, se = fit$std.error, df = fit$df, ci = c(fit$conf.low, fit$conf.high))
}
