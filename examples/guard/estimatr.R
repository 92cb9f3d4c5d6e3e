# estimatr's blocked difference in means, behind the guard's signature.
variance <- function(y, z, block) {
  estimatr::difference_in_means(y ~ z, blocks = block, data = data.frame(y, z, block))$std.error^2
}
