# Usage: Rscript jags.R MODEL RANKS_CSV. Prints the seconds spent in JAGS, then each degree's posterior mean.
suppressMessages(library(rjags))
paths <- commandArgs(trailingOnly = TRUE)
rank <- as.matrix(read.csv(paths[2], header = FALSE))
n <- nrow(rank)
data <- list(n = n, d = ncol(rank), rank = rank, u = rank / (n + 1), even = rep(1, n))
seeds <- lapply(1:2, function(seed) list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = seed))

seconds <- system.time({
  # Adaptation is the first half of the paper's 2,000 burn-in iterations.
  model <- jags.model(paths[1], data, seeds, n.chains = 2, n.adapt = 1000, quiet = TRUE)
  update(model, 1000, progress.bar = "none")
  draws <- coda.samples(model, "degree", 5000, progress.bar = "none")
})[["elapsed"]]
cat(seconds, colMeans(as.matrix(draws)), "\n")
