"""The empirical checkerboard Bernstein copula, and the posterior of its degrees."""

from riskcop.copula.ecbc import ECBC
from riskcop.copula.posterior import DegreePosterior

__all__ = ["ECBC", "DegreePosterior"]
