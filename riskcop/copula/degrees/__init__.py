"""The posterior of the copula's degrees, under the paper's prior."""

from riskcop.copula.degrees.posterior import DegreePosterior, degree_posterior

__all__ = ["DegreePosterior", "degree_posterior"]
