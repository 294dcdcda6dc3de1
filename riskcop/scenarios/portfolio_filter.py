"""The volatility of a portfolio's own returns, which sees correlations rise where filters of each asset do not."""

from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.scenarios.filters import QUICK_FILTER, SLOW_FILTER, Filter
from riskcop.scenarios.tails import tail_risks

# A likelihood in full would give one filter all the say, and a blend forecasts better than its best member.
_LIKELIHOOD_POWER = 0.1
# The plain filter with which a backtest compares the model. It is the same for periods of any length.
_PLAIN = Filter(alpha=0.03, gamma=0.10, beta=0.90)
# Two views of a portfolio are compared on their worst tenth, which holds enough periods to be steady.
_COMPARED_LEVEL = 0.9


@dataclass(frozen=True)
class PortfolioShocks:
    """Several portfolios' shocks, a column each, in the ``fitted`` periods of a window and in those after it.

    A portfolio is forecast when ``ages`` of the later periods have passed. It sees no more of them.
    """

    assets: Floats
    """The assets' own returns, less their means in the window."""
    portfolios: Floats
    fitted: int
    ages: Integers

    @classmethod
    def of(cls, window: Floats, since: Floats, weights: Floats, ages: Integers) -> "PortfolioShocks":
        """``weights`` has a row, and ``ages`` an entry, for each portfolio."""
        assets = np.vstack([window, since]) - window.mean(axis=0)
        return cls(assets, (weights @ assets.T).T, len(window), ages)

    def blended(self, periods_per_year: float, horizon: int) -> Floats:
        """Return the window's shocks restated at the mean volatility ahead, by a blend of four views.

        Two filters follow the portfolio, one follows the mean asset, and the last view is that volatility is steady.
        Each counts by how well it explains this portfolio's past.
        """
        quick, slow = QUICK_FILTER.at_frequency(periods_per_year), SLOW_FILTER.at_frequency(periods_per_year)
        market = quick.relative_variances(self.assets, self.fitted).mean(axis=1, keepdims=True)
        members = [
            self._volatilities(quick, quick.relative_variances(self.portfolios, self.fitted), horizon),
            self._volatilities(slow, slow.relative_variances(self.portfolios, self.fitted), horizon),
            self._volatilities(quick, market, horizon),
            (np.ones((self.fitted, 1)), np.ones(len(self.ages))),
        ]
        shocks = self.portfolios[: self.fitted]
        fits = _LIKELIHOOD_POWER * np.array([_log_likelihood(shocks, past) for past, _ in members])
        # Only the ratio of two volatilities is used, so the shares need not sum to 1.
        shares = np.exp(fits - fits.max(axis=0))
        past = sum(share * past for share, (past, _) in zip(shares, members, strict=True))
        ahead = sum(share * ahead for share, (_, ahead) in zip(shares, members, strict=True))
        return shocks / past * ahead

    def plainly_filtered(self, horizon: int) -> Floats:
        """Return the window's shocks restated at the mean volatility ahead, by one fixed GJR filter."""
        variances = _PLAIN.relative_variances(self.portfolios, self.fitted)
        past, ahead = self._volatilities(_PLAIN, variances, horizon)
        return self.portfolios[: self.fitted] / past * ahead

    def _volatilities(self, source: Filter, variances: Floats, horizon: int) -> tuple[Floats, Floats]:
        """Return the relative volatility in each period of the window, and each portfolio's over the horizon."""
        each = np.broadcast_to(variances, (len(variances), len(self.ages)))
        next_variance = each[self.fitted + self.ages, np.arange(len(self.ages))]
        return np.sqrt(variances[: self.fitted]), np.sqrt(source.mean_ahead(next_variance, horizon))


def tail_ratio(shocks: Floats, model_shocks: Floats) -> Floats:
    """Return how many times larger each column's losses are in ``shocks``; 1 where either has none."""
    wanted, modelled = (tail_risks(-each.T, [_COMPARED_LEVEL])[1][:, 0] for each in (shocks, model_shocks))
    return np.divide(wanted, modelled, out=np.ones_like(wanted), where=(wanted > 0) & (modelled > 0))


def _log_likelihood(shocks: Floats, volatilities: Floats) -> Floats:
    """Return Laplace's log likelihood at its best scale, up to a constant. One crash would decide a Gaussian one."""
    size = np.maximum((np.abs(shocks) / volatilities).mean(axis=0), np.finfo(float).tiny)
    return -np.log(volatilities).sum(axis=0) - len(shocks) * np.log(size)
