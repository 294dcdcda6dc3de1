"""Portfolio tail risk on the empirical checkerboard Bernstein copula."""
