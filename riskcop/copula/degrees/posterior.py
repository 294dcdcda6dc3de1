"""The empirical Bayes posterior of the degrees."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.copula.degrees import two_columns
from riskcop.copula.degrees.gibbs import ACCEPTABLE_ERROR, Marginals, sample_marginals
from riskcop.copula.degrees.grid import MOST_OBSERVATIONS, log_likelihood_grid
from riskcop.copula.degrees.likelihood import Likelihood, Rows
from riskcop.copula.degrees.prior import log_prior
from riskcop.copula.degrees.windows import highest_degree, locate
from riskcop.copula.labels import Columns
from riskcop.copula.ranks import Ranks

_EDGE = 3e-4  # a window is widened while the probability at its edge exceeds this share of the mode's
_MOST_WIDENINGS = 8
_CLOSE_CALL = 3e-3  # between the probabilities of the two likeliest degrees, as a share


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
    if ranks.dimension == 2 and ranks.observations <= MOST_OBSERVATIONS and not equal:
        return _on_whole_grid(ranks, columns)
    rows = Rows.of(ranks)
    least, most = locate(rows, equal)
    for widenings in range(_MOST_WIDENINGS + 1):
        marginals, probability_equal = _within(rows, least, most, rng)
        open_below, open_above = _open_end(marginals, 0) & (least > 1), _open_end(marginals, -1)
        contained = not (open_below | open_above).any()
        if contained or widenings == _MOST_WIDENINGS:
            break
        margin = (most - least) // 4 + 1
        least, most = np.maximum(least - open_below * margin, 1), most + open_above * margin
    copies = ranks.dimension if equal else 1
    converged = contained and marginals.error <= ACCEPTABLE_ERROR
    return DegreePosterior(
        probability_equal, converged, marginals.error, columns, least.repeat(copies), marginals.pmfs * copies
    )


def _within(rows: Rows, least: Integers, most: Integers, rng: np.random.Generator) -> tuple[Marginals, float]:
    """Return the posterior in the windows, and its probability of equal degrees. One window is shared by all."""
    ladder = np.arange(least.min(), most.max() + 1)
    windows = [slice(low - ladder[0], high + 1 - ladder[0]) for low, high in zip(least, most, strict=True)]
    prior = log_prior(ladder, rows.observations)
    if len(windows) == 1:
        _, log_likelihood = Likelihood(rows, ladder, windows * len(rows.intervals)).along_diagonal()
        return _independent([prior + log_likelihood]), 1.0
    priors = [prior[window] for window in windows]
    if len(windows) == 2 and two_columns.has_few_ties(rows, most.tolist()):
        return _of_two_columns(rows, [ladder[window] for window in windows], priors)
    likelihood = Likelihood(rows, ladder, windows)
    if len(windows) == 2:
        return _from_grid(likelihood.on_grid(), priors, least)
    if likelihood.blocks:
        marginals = sample_marginals(likelihood, priors, rng)
    else:
        marginals = _independent([own + term for own, term in zip(likelihood.own, priors, strict=True)])
    shared, log_likelihood = likelihood.along_diagonal()
    diagonal = log_likelihood + len(windows) * prior[shared - ladder[0]] - marginals.log_constant
    return marginals, min(float(np.exp(diagonal).sum()), 1.0)


def _of_two_columns(rows: Rows, degrees: list[Integers], priors: list[Floats]) -> tuple[Marginals, float]:
    """Enumerate the posterior, and again more finely if the error of interpolation could decide a mode."""
    least = np.array([each[0] for each in degrees])
    for faint_share in (two_columns.FAINT_SHARE, two_columns.FINER_FAINT_SHARE):
        marginals, equal = _from_grid(two_columns.on_windows(rows, degrees, faint_share), priors, least)
        if all(np.count_nonzero(pmf > (1 - _CLOSE_CALL) * pmf.max()) == 1 for pmf in marginals.pmfs):
            break
    return marginals, equal


def _on_whole_grid(ranks: Ranks, columns: Columns) -> DegreePosterior:
    highest, least = highest_degree(ranks.observations, sharing=1), np.ones(2, dtype=np.int64)
    prior = log_prior(np.arange(1, highest + 1), ranks.observations)
    marginals, probability_equal = _from_grid(log_likelihood_grid(ranks, highest), [prior, prior], least)
    return DegreePosterior(
        probability_equal, not _open_end(marginals, -1).any(), 0.0, columns, least, marginals.pmfs
    )


def _from_grid(log_likelihood: Floats, priors: list[Floats], least: Integers) -> tuple[Marginals, float]:
    logs = log_likelihood + priors[0][:, None] + priors[1]
    joint = special.softmax(logs)
    marginals = Marginals([joint.sum(axis=1), joint.sum(axis=0)], logs.max() - np.log(joint.max()))
    return marginals, float(joint.trace(least[0] - least[1]))


def _open_end(marginals: Marginals, end: int) -> Booleans:
    return np.array([pmf[end] > _EDGE * pmf.max() for pmf in marginals.pmfs])


def _independent(log_posteriors: list[Floats]) -> Marginals:
    pmfs = [special.softmax(logs) for logs in log_posteriors]
    return Marginals(
        pmfs, sum(logs.max() - np.log(pmf.max()) for logs, pmf in zip(log_posteriors, pmfs, strict=True))
    )
