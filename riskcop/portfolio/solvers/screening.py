"""Lower bounds on the CVaR of thousands of sets of assets at once, to spare solving most of them.

CVaR is the greatest mean loss over any tail of the right probability. So any one tail gives a linear function
below it, and the least of that function within a set's bounds is a bound that needs no solver. It is tight if
the tail is that of the set's optimum, which a few Newton steps approach, for all the sets in each product.
"""

from dataclasses import dataclass, fields

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution

# A tail that is a little too large lowers the bound a little, and one too small lowers it a lot.
_TAIL_AIM = 1.02
_STEPS = 8
# Covers the rounding of single precision, in typical returns.
_MARGIN = 1e-3
# The losses of so many sets stay in the processor's cache.
_CELLS_AT_ONCE = 150_000


@dataclass
class _Search:
    """A row for each set that is still in doubt: its place in the batch, its portfolio and that one's tail."""

    places: Integers
    sets: Integers
    inverse: Floats
    active: Floats
    thresholds: Floats
    sums: Floats

    def only(self, is_kept: Booleans) -> "_Search":
        """Return these rows."""
        return _Search(*(getattr(self, part.name)[is_kept] for part in fields(self)))


class Screen:
    """Bounds the CVaR of the weights less ``origin``. Inside, returns are in units of a typical one."""

    def __init__(self, programme: Programme, distribution: Distribution, origin: Floats) -> None:
        self._programme, self._origin, self._unit = programme, origin, distribution.magnitude
        losses, capacity = distribution.returns / -self._unit, distribution.tail_capacity
        # With a last column of -1, one product gives the losses less a threshold.
        self._losses = np.column_stack([losses, -np.ones(len(losses))]).astype(np.float32)
        self._shares = (self._losses * capacity[:, None]).astype(np.float32)
        self._whole_loss, self._whole_mass = capacity @ losses, float(capacity.sum())
        self._covariance = (losses.T * capacity) @ losses / self._whole_mass
        self._distribution = distribution

    def bounds(self, sets: Integers, floors: Floats, caps: Floats, enough: float) -> Floats:
        """Return a bound for each row of ``sets``. Work on a set stops once its bound exceeds ``enough``.

        The assets of a set, and cash, lie within ``floors`` and ``caps``; the others are not held.
        """
        cash = (floors[-1] + caps[-1]) / 2 if self._programme.has_cash else 0.0
        inverse, active = self._least_variance(sets, cash)
        thresholds = self._first_thresholds(active)
        search = _Search(
            np.arange(len(sets)), sets, inverse, active, thresholds, self._tail_sums(active, thresholds)
        )
        bounds = np.full(len(sets), -np.inf)
        for step in range(_STEPS + 1):
            least = self._least(self._marginal(search.sums), search.sets, floors, caps)
            bounds[search.places] = np.fmax(bounds[search.places], (least - _MARGIN) * self._unit)
            search = search.only(bounds[search.places] <= enough)
            if step == _STEPS or not len(search.places):
                break
            self._improve(search)
        return bounds

    def _first_thresholds(self, active: Floats) -> Floats:
        """Return a guess at each VaR, from the ratio of VaR to volatility in a few of the portfolios."""
        volatility = np.sqrt(self._variance(active))
        few = range(0, len(active), 1 + len(active) // 4)
        return (
            volatility
            * np.mean([self._distribution.risk(active[i])[0] / volatility[i] for i in few])
            / self._unit
        )

    def _variance(self, active: Floats) -> Floats:
        return np.maximum(np.vecdot(active @ self._covariance, active), 1e-12)

    def _improve(self, search: _Search) -> None:
        """Take a Newton step, and keep the mixture of the old and new tails that is nearest to optimal."""
        variance = self._variance(search.active)
        cvar = np.maximum(np.vecdot(self._marginal(search.sums), search.active), np.sqrt(variance))
        spread = np.maximum(cvar - search.thresholds, 0.2 * cvar)

        def newton(sums: Floats) -> tuple[Floats, Floats]:
            """Return the slopes in the weights and in VaR, and the step that would level them."""
            slopes, surplus = (
                np.take_along_axis(self._marginal(sums), search.sets, axis=1),
                -sums[:, -1] / _TAIL_AIM - 1,
            )
            # Were the returns elliptical, CVaR's Hessian would be the covariance times CVaR over variance.
            step = (search.inverse @ slopes[:, :, None])[:, :, 0] * (variance / cvar)[:, None]
            return np.column_stack([slopes, -surplus]), -np.column_stack(
                [step, -spread * np.log1p(surplus.clip(-0.8))]
            )

        slopes, step = newton(search.sums)
        moves = np.zeros(search.active.shape)
        np.put_along_axis(moves, search.sets, step[:, :-1], axis=1)
        sums = self._tail_sums(search.active + moves, search.thresholds + step[:, -1])
        new_slopes, new_step = newton(sums)
        turn = np.minimum(np.vecdot(new_slopes - slopes, new_step - step), -1e-15)
        share = np.clip(np.vecdot(slopes - new_slopes, step) / turn, 0.2, 1)
        search.active += share[:, None] * moves
        search.thresholds += share * step[:, -1]
        search.sums += share[:, None] * (sums - search.sums)

    def _least_variance(self, sets: Integers, cash: float) -> tuple[Floats, Floats]:
        """Return each set's inverse covariance among moves that sum to 0, and its active weights of least variance."""
        count, size = sets.shape
        system = np.ones((count, size + 1, size + 1))
        system[:, :size, :size] = self._covariance[sets[:, :, None], sets[:, None, :]] + 1e-8 * np.eye(size)
        system[:, size, size] = 0
        inverse = np.linalg.inv(system)[:, :size]
        wanted = np.column_stack(
            [(self._covariance @ self._origin)[sets], np.full(count, self._programme.budget - cash)]
        )
        active = np.tile(cash * (1 - self._programme.is_asset) - self._origin, (count, 1))
        active[np.arange(count)[:, None], sets] += (inverse @ wanted[:, :, None])[:, :, 0]
        return inverse[:, :, :size], active

    def _tail_sums(self, active: Floats, thresholds: Floats) -> Floats:
        """Return each asset's losses beyond each threshold, by their shares of a tail; last, minus those shares."""
        portfolios = np.column_stack([active, thresholds]).astype(np.float32)
        sums = np.empty(portfolios.shape)
        stride = max(_CELLS_AT_ONCE // len(self._losses), 8)
        for first in range(0, len(sums), stride):
            beyond = portfolios[first : first + stride] @ self._losses.T
            sums[first : first + stride] = np.greater(beyond, 0, out=beyond) @ self._shares
        return sums

    def _marginal(self, sums: Floats) -> Floats:
        """Return the assets' mean losses in a tail of just the right probability."""
        loss, mass = sums[:, :-1], -sums[:, -1:]
        # Too large a tail is thinned. Too small a one is filled evenly from all the other scenarios.
        filling = np.maximum(1 - mass, 0) / np.maximum(self._whole_mass - mass, 1e-9)
        return loss / np.maximum(mass, 1) + filling * (self._whole_loss - loss)

    def _least(self, marginal: Floats, sets: Integers, floors: Floats, caps: Floats) -> Floats:
        """Return the least of each linear function, by filling the budget from the cheapest weight up."""
        if self._programme.has_cash:
            sets = np.column_stack([sets, np.full(len(sets), self._programme.assets)])
        order = np.take_along_axis(marginal, sets, axis=1).argsort(axis=1)
        sets = np.take_along_axis(sets, order, axis=1)
        room, left = (caps - floors)[sets], self._programme.budget - floors[sets].sum(axis=1, keepdims=True)
        weights = floors[sets] + np.clip(left - (room.cumsum(axis=1) - room), 0, room)
        return np.vecdot(np.take_along_axis(marginal, sets, axis=1), weights) - marginal @ self._origin
