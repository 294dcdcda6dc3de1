"""The empirical checkerboard Bernstein copula, and the posterior of its degrees."""

from riskcop.copula.decks import Dealer
from riskcop.copula.degrees import DegreePosterior
from riskcop.copula.ecbc import ECBC
from riskcop.copula.rank_sampler import RankDraws, RankSampler, TailDraws

__all__ = ["ECBC", "Dealer", "DegreePosterior", "RankDraws", "RankSampler", "TailDraws"]
