"""Gibbs sampling of the degrees, each from its whole conditional distribution."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.likelihood import Likelihood

_CHAINS = 16
_FEWEST_CHAINS = 4
_STATE = 40_000_000  # pairs times chains held in memory
_LEAST_SWEEPS = 2
_MOST_SWEEPS = 200
_TARGET_ERROR = 0.01
_WORK = 3e8  # pairs times degrees, after which an acceptable error is enough
ACCEPTABLE_ERROR = 0.1


@dataclass(frozen=True, eq=False)
class Marginals:
    """Each column's posterior over its window, with the Monte Carlo error of the least certain mean."""

    pmfs: list[Floats]
    probability_equal: float
    error: float = 0.0  # in posterior standard deviations


class Chains:
    """Gibbs chains that advance together, so that one table of ratios serves them all.

    ``state[j, c]`` is the position of chain ``c`` in the window of column ``j``.
    """

    def __init__(self, likelihood: Likelihood, log_priors: list[Floats], state: Integers) -> None:
        self._likelihood, self.state = likelihood, state
        self._separable = [own + prior for own, prior in zip(likelihood.own, log_priors, strict=True)]
        self._log_ratios = [
            block.log_weights[..., None]
            + sum(likelihood.log_ratios_at(column, index, choices) for column, choices in enumerate(state))
            for index, block in enumerate(likelihood.blocks)
        ]

    def log_conditional(self, column: int) -> Floats:
        """Return the unnormalised log posterior of a column's degree given the others: chains by degrees."""
        total = np.tile(self._separable[column], (self.state.shape[1], 1))
        for index, log_ratios in enumerate(self._log_ratios):
            ratios = self._likelihood.ratios(column, index)
            others = np.exp(log_ratios - np.log(ratios[..., self.state[column]]))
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


def sample_marginals(
    likelihood: Likelihood, log_priors: list[Floats], guesses: list[Floats], rng: np.random.Generator
) -> Marginals:
    """Average the conditionals, which is far steadier than counting draws, until the means have settled.

    The chains start from draws of ``guesses``, one distribution for each window, and discard a sweep.
    """
    pairs = sum(block.rows.size for block in likelihood.blocks)
    count = int(np.clip(_STATE // pairs, _FEWEST_CHAINS, _CHAINS))
    levels = (np.arange(count) + 0.5) / count
    state = np.array([np.searchsorted(guess.cumsum(), rng.permutation(levels)) for guess in guesses])
    chains, columns = Chains(likelihood, log_priors, state), range(len(guesses))
    for column in columns:
        chains.step(column, rng)
    totals = [np.zeros((count, len(guess))) for guess in guesses]
    work = pairs * sum(map(len, guesses))
    for sweeps in range(1, _MOST_SWEEPS + 1):
        for column in columns:
            totals[column] += chains.step(column, rng)
        error = max(_standard_error(total / sweeps) for total in totals)
        if sweeps >= _LEAST_SWEEPS and error <= (
            _TARGET_ERROR if sweeps * work < _WORK else ACCEPTABLE_ERROR
        ):
            break
    pmfs = [total.mean(axis=0) / sweeps for total in totals]
    return Marginals(pmfs, 0.0, error)


def _standard_error(pmfs: Floats) -> float:
    """Return the error of the chains' pooled mean, in standard deviations of their pooled distribution."""
    values, pooled = np.arange(pmfs.shape[1]), pmfs.mean(axis=0)
    means = pmfs @ values
    variance = pooled @ (values - means.mean()) ** 2
    return float(np.sqrt(means.var(ddof=1) / len(means) / max(variance, 1e-12)))
