"""CVaR risk budgets: the allowed weights with the least CVaR for their weighted geometric mean.

That ratio does not change with the amount invested. So the weights are found in multiples of a free total,
which makes the programme convex, and a mandate that allows cash then invests as much in them as it can.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.errors import SolverError
from riskcop.parallel import one_thread
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.engine import Engine
from riskcop.portfolio.solvers.highs import best_vertex, numerical_failure
from riskcop.portfolio.solvers.interior import minimise_with_logarithms
from riskcop.portfolio.solvers.merging import solve_merged
from riskcop.portfolio.solvers.ratio import unbounded
from riskcop.portfolio.solvers.simplex import Stalled
from riskcop.portfolio.solvers.textbook import onto_limits, run, state_cvar, state_limits

# The price of breaking a limit. An answer that breaks none is exact whatever this is.
_PENALTY = 1e6
# Keeps the total finite where the limits allow any amount of cash.
_LEAST_INVESTED = 1e-3
_BISECTIONS = 45


def risk_parity(programme: Programme, engine: Engine, shares: Floats) -> Floats | None:
    """Return the variables whose contributions to CVaR are in these shares, as far as the limits allow."""
    distribution, segments = engine.distribution, programme.segments
    if engine.name == "highs":
        with suppress(Stalled):
            return _Parity(programme, engine, shares * (programme.bounds[1] > 0)).by_interior_point()
    interest, _ = segments.total(programme.expected_returns * (1 - programme.is_asset))
    safest = engine.solver(programme).minimise(interest, 1.0)
    if safest is None:
        return None
    weights = segments.weights(safest) * programme.is_asset
    if weights.any() and distribution.cvar(weights) <= 1e-9 * distribution.magnitude * weights.sum():
        raise unbounded("risk_parity", "the sharing of CVaR")
    shares = shares * _can_be_held(programme)
    return _Parity(programme, engine, shares).by_cones() if shares.any() else safest


def _can_be_held(programme: Programme) -> Booleans:
    """Return the assets that the limits do not force to zero, which would make the geometric mean zero."""
    segments = programme.segments
    is_held = programme.bounds[0] > 0
    while not is_held.all():
        x = best_vertex(segments, programme.rows, np.where(is_held[segments.asset], 0.0, -1.0))
        if x is None or not (found := ~is_held & (segments.weights(x) > 1e-9)).any():
            break
        is_held |= found
    return is_held


@dataclass(frozen=True)
class _Parity:
    """The two ways to solve the programme. Only the assets with a share are in the geometric mean."""

    programme: Programme
    engine: Engine
    shares: Floats

    def by_interior_point(self) -> Floats:
        """Solve without the caps on CVaR. Raise Stalled unless some amount invested then meets them."""
        programme = self.programme
        if not self.shares.any():
            raise Stalled
        guess = self._guess()
        solve = partial(self._solve_densely, guess)
        origins = [programme.origin("cvar")]
        # NumPy and SciPy each have a BLAS, whose idle threads would spin against the other's.
        with one_thread():
            x = solve_merged(solve, programme.segments, self.engine.distribution, guess, origins, reach=1.1)
        assert x is not None
        if (x := self._most_invested(x, 1e-11)) is None:
            raise Stalled
        return x

    def by_cones(self) -> Floats:
        """Solve through CVXPY."""
        programme, distribution, x = self.programme, self.engine.distribution, None
        if self.engine.name == "highs":
            origins = [term.origin for term in programme.risk_terms(1.0, "cvar")]
            # Merging can make a portfolio look riskless, and the programme unbounded.
            with suppress(SolverError):
                x = solve_merged(self._solve_cones, programme.segments, distribution, self._guess(), origins)
        if x is None:
            x = self._solve_cones(distribution)
        scaled = self._most_invested(x, max(self._breach(programme.segments.weights(x)), 1e-11))
        return x if scaled is None else scaled

    def _guess(self) -> Floats:
        distribution = self.engine.distribution
        weights = self.shares / self.shares.sum()
        for _ in range(4):
            marginal = np.maximum(distribution.marginal_cvar(weights), 0.05 * distribution.magnitude)
            weights = np.sqrt(weights * self.shares / marginal)
            weights /= weights.sum()
        return weights

    def _solve_densely(self, guess: Floats, distribution: Distribution) -> Floats:
        """The coordinates are the variables but the last, which the budget fixes; the total; and VaR."""
        programme, segments, rows = self.programme, self.programme.segments, self.programme.rows
        count = len(segments.asset)
        x, (total, var) = np.eye(count, count + 1), np.eye(count + 1)[-2:]
        x[-1] = rows.cap[0] * total - x[:-1].sum(axis=0)
        owns = segments.asset == np.arange(len(segments.anchor))[:, None]
        invested = (np.outer(segments.anchor, total) + owns @ x) * programme.is_asset[:, None]
        is_cap = np.isfinite(rows.cap[1:])[:, None]
        beyond_bounds = (
            rows.matrix[1:] @ x - np.where(is_cap, rows.cap[1:, None], rows.floor[1:, None]) * total
        )
        is_held = self.shares > 0
        # The logarithms keep weights positive, and so, with no cash to borrow, below the whole budget.
        is_weight = (owns.sum(axis=1) == 1) & (segments.anchor == 0) & is_held
        floor_is_idle = is_weight[segments.asset] & (segments.lower <= 0)
        cap_is_idle = floor_is_idle.all() & (segments.upper >= programme.budget)
        limits = np.vstack(
            [
                (np.outer(segments.lower, total) - x)[~floor_is_idle],
                (x - np.outer(segments.upper, total))[~cap_is_idle],
                np.where(is_cap, beyond_bounds, -beyond_bounds),
                _LEAST_INVESTED * total - invested.sum(axis=0),
                -invested[is_held],
            ]
        )
        excess = distribution.returns @ (invested / -distribution.magnitude) - var
        prices = np.concatenate([np.minimum(distribution.tail_capacity, 2), np.full(len(limits), _PENALTY)])
        shares = np.zeros(len(prices))
        shares[-is_held.sum() :] = self.shares[is_held] / self.shares.sum()
        # At the optimum, CVaR is the sum of the shares.
        guess_var, guess_cvar = distribution.risk(guess)
        start = np.concatenate([segments.locate(guess)[:-1], [1, guess_var / distribution.magnitude]])
        start /= max(guess_cvar / distribution.magnitude, 1e-3)
        z = minimise_with_logarithms(var, np.vstack([excess, limits]), prices, shares, start)
        if (limits @ z).max() > 1e-9 * (total @ z):
            raise Stalled
        return onto_limits(programme, x @ z / (total @ z))

    def _solve_cones(self, distribution: Distribution) -> Floats:
        import cvxpy as cp

        programme = self.programme
        total = cp.Variable(nonneg=True)
        x, weights, constraints = state_limits(programme, total)
        invested = cp.multiply(programme.is_asset, weights)
        cvar, definition = state_cvar(distribution, invested)
        constraints += definition
        if programme.has_cash:
            constraints.append(cp.sum(invested) >= _LEAST_INVESTED * total)
        for term in programme.risk_terms(0.0, "cvar"):
            capped = cvar
            if programme.has_cash or term.origin.any():
                capped, definition = state_cvar(distribution, weights - total * term.origin)
                constraints += definition
            constraints.append(capped <= total * term.cap / distribution.magnitude)
        is_held = self.shares > 0
        constraints += _geometric_mean_reaches_one(weights[is_held] * is_held.sum(), self.shares[is_held])
        if not run(cvar, constraints, self.engine.deadline):
            raise numerical_failure("it found no portfolio, though the limits allow one")
        return onto_limits(programme, x.value / total.value)

    def _most_invested(self, x: Floats, tolerance: float) -> Floats | None:
        """Return the variables with the same proportions and the least cash; None if no amount is allowed."""
        programme, distribution = self.programme, self.engine.distribution
        weights = programme.segments.weights(x)
        if not programme.has_cash:
            return x if self._breach(weights) <= tolerance else None
        proportions, (floors, caps) = weights[:-1], programme.bounds

        def scaled(multiple: float) -> Floats:
            return np.append(multiple * proportions, programme.budget - multiple * proportions.sum())

        is_held = proportions > 1e-9
        most = min(
            (caps[:-1][is_held] / proportions[is_held]).min(),
            (programme.budget - floors[-1]) / proportions.sum(),
        )
        all_cash = distribution.cvar(scaled(0.0))
        if (rise := distribution.cvar(weights) - all_cash) > 0:
            most = min(most, (programme.cap_on("cvar") - all_cash) / rise)
        allowed = most if self._breach(scaled(most)) <= tolerance else min(most, 1.0)
        if allowed <= 0 or self._breach(scaled(allowed)) > tolerance:
            return None
        for _ in range(_BISECTIONS if allowed < most else 0):
            middle = (allowed + most) / 2
            if self._breach(scaled(middle)) <= tolerance:
                allowed = middle
            else:
                most = middle
        return programme.segments.locate(scaled(allowed))

    def _breach(self, weights: Floats) -> float:
        """Return how far the weights are beyond the limit that they break most."""
        programme, distribution = self.programme, self.engine.distribution
        floors, caps = programme.bounds
        breaches = [
            (floors - weights).max(),
            (weights - caps).max(),
            programme.rows.breach(programme.segments.locate(weights)),
        ]
        for term in programme.risk_terms(0.0, "cvar"):
            breaches.append((distribution.cvar(weights - term.origin) - term.cap) / distribution.magnitude)
        return max(breaches)


def _geometric_mean_reaches_one(values: Any, shares: Floats) -> list[Any]:
    """Return a tree of cones, each bounding the geometric mean of two nodes below it.

    Clarabel often stalls on a sum of logarithms, and CVXPY's geo_mean takes seconds to build for 100 assets.
    """
    import cvxpy as cp

    padding = 2 ** values.size.bit_length() - values.size
    is_even = math.isclose(shares.min(), shares.max())
    level, cones = cp.hstack([values, np.ones(padding)]), []
    shares = np.append(shares, np.full(padding, shares.mean()))
    while level.size > 1:
        left, right, level = level[0::2], level[1::2], cp.Variable(level.size // 2)
        left_shares, shares = shares[0::2], shares[0::2] + shares[1::2]
        if is_even:
            cones.append(cp.SOC(left + right, cp.vstack([2 * level, left - right])))
        else:
            cones.append(cp.PowCone3D(left, right, level, left_shares / shares))
    return [*cones, level >= 1]
