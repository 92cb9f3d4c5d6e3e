# Block fixed effects with sandwich's HC1. lm() cannot fit a factor with one level, so guard it with --min-blocks 2.
variance <- function(y, z, block) {
  sandwich::vcovHC(lm(y ~ z + factor(block)), type = "HC1")["z", "z"]
}
