"""The least ``cost @ x + Σ weight × CVaR`` under the linear limits, by the method that suits its size."""

from collections.abc import Sequence

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.approach import approach, least_variance
from riskcop.portfolio.solvers.band import Band
from riskcop.portfolio.solvers.descent import descend
from riskcop.portfolio.solvers.guess import Guess, guess_optimum
from riskcop.portfolio.solvers.highs import linear_optimum
from riskcop.portfolio.solvers.simplex import Stalled
from riskcop.portfolio.variables import Optimum, RiskTerm, Rows, Segments

# Up to these sizes the fixed costs of a guess and of HiGHS outweigh what they save.
_FEW_VARIABLES, _SMALL_TAIL = 64, 1_200
# The band gains by leaving out the variables at a bound, and a tracker has few of those.
_FEW_TRACKING_VARIABLES = 220


def minimise_uncapped(
    segments: Segments,
    rows: Rows,
    distribution: Distribution,
    cost: Floats,
    terms: Sequence[RiskTerm],
    start: Floats | None,
    is_close: bool = False,
) -> Optimum | None:
    """Return the optimum, taking no notice of the terms' caps; None if the rows conflict.

    ``is_close`` says that the start is the optimum of almost this programme, which no guess would better.
    """
    terms = [term for term in terms if term.weight]
    if not terms:
        return linear_optimum(segments, rows, cost)
    if len(terms) > 1 or _suits_the_dense_simplex(segments, distribution, terms[0]):
        near = start
        if near is None:
            near = least_variance(segments.relative_to(terms[0].origin), rows, distribution)
        if not is_close:
            near = approach(segments, rows, distribution, cost, terms, near)
        try:
            return descend(segments, rows, distribution, cost, terms, near)
        except Stalled:
            if len(terms) > 1:
                raise
    (term,) = terms
    optimum = _by_band(
        segments.relative_to(term.origin), rows, distribution, cost / term.weight, start, is_close
    )
    return None if optimum is None else Optimum(optimum.x, optimum.prices * term.weight)


def _suits_the_dense_simplex(segments: Segments, distribution: Distribution, term: RiskTerm) -> bool:
    most = _FEW_TRACKING_VARIABLES if term.origin.any() else _FEW_VARIABLES
    moving = int(np.count_nonzero(segments.lower < segments.upper))
    return distribution.tail_size <= _SMALL_TAIL and moving <= most


def _by_band(
    segments: Segments,
    rows: Rows,
    distribution: Distribution,
    cost: Floats,
    start: Floats | None,
    is_close: bool,
) -> Optimum | None:
    riskless = None if is_close else _riskless_point(segments, rows, distribution)
    if riskless is not None and start is not None and np.abs(start - riskless).max() < 1e-9:
        start = None  # It has no tail to learn from.
    guess = guess_optimum(segments, rows, distribution, cost, start)
    if riskless is not None:
        value = cost @ riskless + distribution.cvar(segments.weights(riskless))
        if value <= cost @ guess.x + guess.tail.cvar + 1e-6 * distribution.magnitude:
            bound = _lower_bound(segments, rows, distribution, cost, riskless)
            if bound is not None and np.abs(bound.x - riskless).max() < 1e-10:
                return Optimum(riskless, bound.prices)
    return Band(segments, rows, distribution, cost, guess).solve()


def _riskless_point(segments: Segments, rows: Rows, distribution: Distribution) -> Floats | None:
    """Return the variables that hold just the benchmark, or just cash, if the limits allow that."""
    weights = np.zeros(len(segments.anchor))
    if distribution.has_cash:
        weights[-1] = rows.cap[0] + segments.anchor.sum()
    x = segments.locate(weights)
    return x if np.abs(segments.weights(x) - weights).max() < 1e-12 and rows.breach(x) < 1e-12 else None


def _lower_bound(
    segments: Segments, rows: Rows, distribution: Distribution, cost: Floats, riskless: Floats
) -> Optimum | None:
    """Return the optimum on the means of blocks of scenarios.

    At a riskless point every scenario is at VaR, so no band is narrow. Taking means lowers every CVaR but
    that point's, so if it is still the optimum, it is the optimum on all the scenarios.
    """
    coarse = distribution.in_blocks(100 + 5 * len(segments.anchor))
    guess = Guess(riskless, coarse.tail(segments.weights(riskless)), len(coarse.returns))
    return Band(segments, rows, coarse, cost, guess).solve()
