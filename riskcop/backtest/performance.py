"""What a portfolio earned, and at what risk and cost."""

import math

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.market.history import History
from riskcop.portfolio import Mandate, tail_risk

_ROUNDING = 1e-10


def drawdowns(growth: pd.DataFrame) -> pd.DataFrame:
    """Return the share lost since the highest value so far, as a positive number."""
    return 1 - growth / growth.cummax()


def performance(
    returns: Floats, periods_per_year: float, confidence: float, cash_rate: float
) -> dict[str, float]:
    """Summarise returns after costs. The ratios are of the return above the yearly ``cash_rate``."""
    years = len(returns) / periods_per_year
    growth = np.cumprod(np.r_[1.0, 1 + returns])
    excess = returns - cash_rate / periods_per_year
    volatility = _annual_deviation(returns, periods_per_year)
    downside = math.sqrt(float(np.mean(np.minimum(excess, 0) ** 2)) * periods_per_year)
    return {
        "annual_return": float(growth[-1] ** (1 / years) - 1),
        "annual_volatility": volatility,
        "sharpe": _ratio(float(excess.mean()) * periods_per_year, volatility),
        "sortino": _ratio(float(excess.mean()) * periods_per_year, downside),
        "max_drawdown": float((1 - growth / np.maximum.accumulate(growth)).max()),
        "realised_cvar": tail_risk(-returns, confidence)[1],
    }


def relative_performance(
    returns: Floats, benchmark: Floats, periods_per_year: float, confidence: float
) -> dict[str, float]:
    """Summarise the return less the benchmark's."""
    active = returns - benchmark
    tracking_error = _annual_deviation(active, periods_per_year)
    return {
        "tracking_error": tracking_error,
        "information_ratio": _ratio(float(active.mean()) * periods_per_year, tracking_error),
        "realised_tracking_cvar": tail_risk(-active, confidence)[1],
    }


def benchmark_returns(history: History, mandate: Mandate) -> Floats | None:
    """Return the benchmark's return in each row. A table of weights is kept at them, over its listed members."""
    weights = mandate.benchmark_weights(history.tickers)
    if weights is None:
        return None
    is_listed = np.maximum.accumulate(history.priced, axis=0) & ~history.delisted
    held = np.vstack([is_listed[:1], is_listed[:-1]]) * weights
    invested = held.sum(axis=1)
    earned = (held * history.period_returns).sum(axis=1)
    return np.divide(earned, invested, out=np.zeros_like(earned), where=invested > 0)


def _annual_deviation(returns: Floats, periods_per_year: float) -> float:
    return float(returns.std(ddof=1)) * math.sqrt(periods_per_year) if len(returns) > 1 else math.nan


def _ratio(gain: float, risk: float) -> float:
    return gain / risk if risk > _ROUNDING else math.nan
