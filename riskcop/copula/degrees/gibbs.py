"""Gibbs sampling of the degrees, each from its whole conditional distribution."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.degrees.likelihood import Likelihood

_CHAINS = 16
_FEWEST_CHAINS = 4
_STATE = 40_000_000  # pairs times chains held in memory
_LEAST_SWEEPS = 2
_MOST_SWEEPS = 200
# The error sought starts at the target, and eases towards the acceptable one as work is spent.
_TARGET_ERROR = 0.01
ACCEPTABLE_ERROR = 0.1
_EASING_WORK = 4e7


@dataclass(frozen=True, eq=False)
class Marginals:
    """Each column's posterior over its window."""

    pmfs: list[Floats]
    log_constant: float  # of the sum of prior times likelihood over all degrees
    error: float = 0.0  # of the least certain mean, in posterior standard deviations


class Chains:
    """Gibbs chains that advance together, so that one table of ratios serves them all.

    ``state[j, c]`` is the position of chain ``c`` in the window of column ``j``.
    """

    def __init__(self, likelihood: Likelihood, log_priors: list[Floats], state: Integers) -> None:
        self._likelihood, self.state = likelihood, state
        self._separable = [own + prior for own, prior in zip(likelihood.own, log_priors, strict=True)]
        self._log_ratios = [likelihood.log_products(index, state) for index in range(len(likelihood.blocks))]

    def log_posterior(self) -> Floats:
        """Return the unnormalised log posterior of each chain's state."""
        total = np.sum([term[at] for term, at in zip(self._separable, self.state, strict=True)], axis=0)
        for index, log_ratios in enumerate(self._log_ratios):
            total += self._likelihood.neighbour_term(index, np.exp(log_ratios).sum(axis=1))
        return total

    def log_conditional(self, column: int) -> Floats:
        """Return the unnormalised log posterior of a column's degree given the others: chains by degrees."""
        total = np.tile(self._separable[column], (self.state.shape[1], 1))
        for index, log_ratios in enumerate(self._log_ratios):
            ratios = self._likelihood.ratios(column, index)
            others = np.exp(log_ratios - np.log(ratios.take(self.state[column], axis=2)))
            total += self._likelihood.neighbour_term(index, others.transpose(0, 2, 1) @ ratios)
        return total

    def step(self, column: int, rng: np.random.Generator) -> Floats:
        """Redraw a column's degree in every chain, and return the distributions drawn from."""
        pmfs = special.softmax(self.log_conditional(column), axis=1)
        # Stratifying over chains leaves each one exact, and removes most of the noise from their average.
        levels = (rng.permutation(len(pmfs)) + rng.random(len(pmfs))) / len(pmfs)
        drawn = (pmfs.cumsum(axis=1)[:, :-1] < levels[:, None]).sum(axis=1)
        both = np.concatenate([drawn, self.state[column]])
        for index, log_ratios in enumerate(self._log_ratios):
            logs = self._likelihood.log_ratios_at(column, index, both)
            log_ratios += logs[..., : len(drawn)] - logs[..., len(drawn) :]
        self.state[column] = drawn
        return pmfs


def sample_marginals(likelihood: Likelihood, log_priors: list[Floats], rng: np.random.Generator) -> Marginals:
    """Average the conditionals, which is far steadier than counting draws, until the means have settled."""
    pairs = sum(block.rows.size for block in likelihood.blocks)
    count = int(np.clip(_STATE // pairs, _FEWEST_CHAINS, _CHAINS))
    sizes = [len(prior) for prior in log_priors]
    # The chains start spread over the middle half of the windows, wider than the posterior, and discard a sweep.
    spread = 0.25 + 0.5 * (np.arange(count) + 0.5) / count
    state = np.array([size * rng.permutation(spread) for size in sizes]).astype(np.int64)
    chains = Chains(likelihood, log_priors, state)
    for column in range(len(sizes)):
        chains.step(column, rng)
    totals = [np.zeros((count, size)) for size in sizes]
    work = (pairs + count * sum(len(block.points) for block in likelihood.blocks)) * sum(sizes)
    states, log_posteriors = [], []
    for sweeps in range(1, _MOST_SWEEPS + 1):
        for column, total in enumerate(totals):
            total += chains.step(column, rng)
        states.append(chains.state.copy())
        log_posteriors.append(chains.log_posterior())
        error = max(_standard_error(total / sweeps) for total in totals)
        sought = min(_TARGET_ERROR * (1 + sweeps * work / _EASING_WORK), ACCEPTABLE_ERROR)
        if sweeps >= _LEAST_SWEEPS and error <= sought:
            break
    pmfs = [total.mean(axis=0) / sweeps for total in totals]
    log_constant = _log_constant(pmfs, np.hstack(states), np.concatenate(log_posteriors))
    return Marginals(pmfs, log_constant, error)


def _log_constant(pmfs: list[Floats], states: Integers, log_posteriors: Floats) -> float:
    """Estimate the log of the posterior's normalising constant, after Gelfand and Dey.

    Their reference distribution is the product of the marginals, which the posterior is close to.
    """
    reference = np.sum([np.log(pmf[at]) for pmf, at in zip(pmfs, states, strict=True)], axis=0)
    return float(np.log(len(reference)) - special.logsumexp(reference - log_posteriors))


def _standard_error(pmfs: Floats) -> float:
    """Return the error of the chains' pooled mean, in standard deviations of their pooled distribution."""
    values, pooled = np.arange(pmfs.shape[1]), pmfs.mean(axis=0)
    means = pmfs @ values
    variance = pooled @ (values - means.mean()) ** 2
    return float(np.sqrt(means.var(ddof=1) / len(means) / max(variance, 1e-12)))
