"""What a portfolio earned, and at what risk and cost."""

import math

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.portfolio import tail_risk

_ROUNDING = 1e-10


def drawdowns(growth: pd.DataFrame) -> pd.DataFrame:
    """Return the share lost since the highest value so far, as a positive number."""
    return 1 - growth / growth.cummax()


def performance(
    returns: Floats, turnover: float, costs: float, periods_per_year: float, confidence: float
) -> dict[str, float]:
    """Summarise returns after costs, with a riskless rate of zero. Turnover and costs become yearly rates."""
    years = len(returns) / periods_per_year
    growth = np.cumprod(np.r_[1.0, 1 + returns])
    mean = float(returns.mean()) * periods_per_year
    volatility = float(returns.std(ddof=1)) * math.sqrt(periods_per_year) if len(returns) > 1 else math.nan
    downside = math.sqrt(float(np.mean(np.minimum(returns, 0) ** 2)) * periods_per_year)
    return {
        "annual_return": float(growth[-1] ** (1 / years) - 1),
        "annual_volatility": volatility,
        "sharpe": mean / volatility if volatility > _ROUNDING else math.nan,
        "sortino": mean / downside if downside > _ROUNDING else math.nan,
        "max_drawdown": float((1 - growth / np.maximum.accumulate(growth)).max()),
        "realised_cvar": tail_risk(-returns, confidence)[1],
        "annual_turnover": turnover / years,
        "annual_costs": costs / years,
    }
