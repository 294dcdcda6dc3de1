"""The empirical Bayes posterior of the degrees."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.gibbs import ACCEPTABLE_ERROR, Marginals, sample_marginals
from riskcop.copula.labels import Columns
from riskcop.copula.likelihood import Likelihood, Rows
from riskcop.copula.prior import log_prior
from riskcop.copula.ranks import Ranks
from riskcop.copula.windows import bounds, locate

_EDGE = 1e-5  # a window is widened while the probability at its edge exceeds this share of the mode's
_MOST_WIDENINGS = 8


@dataclass(frozen=True, eq=False)
class DegreePosterior:
    """What the data say about each column's degree.

    ``probability_equal`` is the probability that all degrees are the same. ``monte_carlo_error`` is the
    largest standard error of a posterior mean, in posterior standard deviations, measured between
    chains; it is 0 where nothing had to be sampled. ``converged`` is false if that error stayed above
    0.1, or if the posterior reached beyond the degrees examined.
    """

    probability_equal: float
    converged: bool
    monte_carlo_error: float
    _columns: Columns = field(repr=False)
    _least: Integers = field(repr=False)
    _pmfs: list[Floats] = field(repr=False)

    @property
    def mode(self) -> Any:
        """The most probable degree of each column."""
        return self._columns.vector(self._least + [pmf.argmax() for pmf in self._pmfs])

    @property
    def mean(self) -> Any:
        """The posterior mean of each column's degree."""
        return self._columns.vector(self._least + [pmf @ np.arange(len(pmf)) for pmf in self._pmfs])

    @property
    def pmf(self) -> Any:
        """Each degree's probability.

        For labelled data it is a DataFrame indexed by degree, with the data's columns. For an array,
        ``pmf[j, m]`` is the probability that column ``j`` has degree ``m``, so ``pmf[:, 0]`` is zero.
        """
        ends = self._least + [len(pmf) for pmf in self._pmfs]
        table = np.zeros((len(ends), ends.max()))
        for row, least, end, pmf in zip(table, self._least, ends, self._pmfs, strict=True):
            row[least:end] = pmf
        if not self._columns.labelled:
            return table
        return self._columns.table(table.T).rename_axis("degree").iloc[self._least.min() :]


def degree_posterior(
    ranks: Ranks, columns: Columns, equal: bool, rng: np.random.Generator
) -> DegreePosterior:
    """Locate the posterior roughly, compute it there, and widen the windows until it ends inside them."""
    rows = Rows.of(ranks)
    curves = locate(rows, equal)
    least, most = bounds(curves)
    for widenings in range(_MOST_WIDENINGS + 1):
        marginals = _marginals(rows, least, most, curves, rng)
        open_below = np.array([pmf[0] > _EDGE * pmf.max() for pmf in marginals.pmfs]) & (least > 1)
        open_above = np.array([pmf[-1] > _EDGE * pmf.max() for pmf in marginals.pmfs])
        contained = not (open_below | open_above).any()
        if contained or widenings == _MOST_WIDENINGS:
            break
        margin = (most - least) // 4 + 1
        least, most = np.maximum(least - open_below * margin, 1), most + open_above * margin
    copies = ranks.dimension if equal else 1
    converged = contained and marginals.error <= ACCEPTABLE_ERROR
    return DegreePosterior(
        marginals.probability_equal,
        converged,
        marginals.error,
        columns,
        least.repeat(copies),
        marginals.pmfs * copies,
    )


def _marginals(
    rows: Rows, least: Integers, most: Integers, curves: Floats, rng: np.random.Generator
) -> Marginals:
    ladder = np.arange(least.min(), most.max() + 1)
    windows = [slice(low - ladder[0], high + 1 - ladder[0]) for low, high in zip(least, most, strict=True)]
    prior = log_prior(ladder, rows.observations)
    if len(windows) == 1:
        likelihood = Likelihood(rows, ladder, windows * len(rows.intervals))
        return Marginals([special.softmax(prior + likelihood.along_diagonal())], probability_equal=1.0)
    likelihood = Likelihood(rows, ladder, windows)
    priors = [prior[window] for window in windows]
    if len(windows) == 2:
        joint = special.softmax(likelihood.on_grid() + priors[0][:, None] + priors[1])
        return Marginals([joint.sum(axis=1), joint.sum(axis=0)], float(joint.trace(least[0] - least[1])))
    if not likelihood.blocks:
        pmfs = [special.softmax(own + prior) for own, prior in zip(likelihood.own, priors, strict=True)]
        return Marginals(pmfs, 0.0)
    guesses = [
        special.softmax(curve[low - 1 : high]) for curve, low, high in zip(curves, least, most, strict=True)
    ]
    guesses = [np.pad(g, (0, len(p) - len(g))) for g, p in zip(guesses, priors, strict=True)]
    return sample_marginals(likelihood, priors, guesses, rng)
