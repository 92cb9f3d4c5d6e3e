# Serves an R function over the line protocol: Rscript serve.R FILE FUNCTION
local({
  arguments <- commandArgs(trailingOnly = TRUE)
  # The function may print what it likes: all but the answers goes to standard error.
  sink(stderr())
  answer <- function(...) {
    sink()
    cat(substr(gsub("\\s+", " ", paste(...)), 1, 300), "\n", sep = "")
    flush(stdout())
    sink(stderr())
  }
  fatal <- function(...) {
    answer("fatal", ...)
    quit(save = "no")
  }

  tryCatch(
    source(arguments[1], chdir = TRUE),
    error = function(e) fatal("loading it failed with", conditionMessage(e))
  )
  estimator <- get0(arguments[2], globalenv(), mode = "function", inherits = FALSE)
  if (is.null(estimator)) fatal(arguments[1], "has no function called", arguments[2])
  answer("ready")

  requests <- file("stdin", "r")
  while (length(line <- readLines(requests, n = 1))) {
    data <- matrix(scan(text = line, quiet = TRUE)[-1], ncol = 3)
    result <- tryCatch(
      suppressWarnings(estimator(data[, 1], as.integer(data[, 2]), as.integer(data[, 3]))),
      error = identity
    )
    if (inherits(result, "error")) {
      answer("error", conditionMessage(result))
    } else if (is.null(result) || (is.atomic(result) && length(result) == 1 && is.na(result))) {
      answer("NA")
    } else if (is.numeric(result) && length(result) == 1) {
      answer(sprintf("%.17g", as.numeric(result)))
    } else {
      fatal("it returned a", class(result)[1], "of length", length(result), "and must return one number, the variance")
    }
  }
})
