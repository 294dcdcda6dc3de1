"""The three backtests of each case, and what is kept of them."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from scipy.optimize import nnls

import riskcop
from benchmarks.forecasts.cases import Case

PRODUCTION, RIVAL, WITH_COSTS = RUNS = ("production", "rival", "costs")
_RIVAL_HALF_LIFE = 125
_COST_BPS = 10


@dataclass(frozen=True)
class Outcome:
    """The daily returns of the strategy and of the historical optimum, and the backtest's summary figures."""

    returns: pd.DataFrame
    figures: dict[str, float]

    def save(self, stem: Path) -> None:
        """Write the figures last, so that they mark a finished run."""
        stem.parent.mkdir(parents=True, exist_ok=True)
        self.returns.to_csv(stem.with_suffix(".csv"))
        stem.with_suffix(".json").write_text(json.dumps(self.figures, indent=1))

    @classmethod
    def load(cls, stem: Path) -> Self | None:
        """Return a saved outcome, if there is one."""
        if not stem.with_suffix(".json").exists():
            return None
        returns = pd.read_csv(stem.with_suffix(".csv"), index_col=0, parse_dates=True)
        return cls(returns, json.loads(stem.with_suffix(".json").read_text()))


def file_stem(folder: Path, run: str, case: Case) -> Path:
    """Return where a run's outcome is saved, without a suffix."""
    return folder / run / re.sub(r"\W+", "_", case.name).lower()


def least_variance(returns: pd.DataFrame) -> np.ndarray:
    """The rival: long-only least variance, with exponentially weighted returns."""
    ages = np.arange(len(returns))[::-1, None]
    weighted = (returns - returns.mean()).to_numpy() * 0.5 ** (ages / _RIVAL_HALF_LIFE / 2)
    # The last row pulls the sum towards 1. Variance is homogeneous, so the direction is the optimum's.
    design = np.vstack([weighted / np.abs(weighted).max(), np.ones(returns.shape[1])])
    weights, _ = nnls(design, np.r_[np.zeros(len(returns)), 1.0])
    return weights / weights.sum()


def walk(run: str, case: Case, strategy: riskcop.Strategy, workers: int | None) -> Outcome:
    """Backtest the case. A rule is traded all the way, as the historical optimum is."""
    if run == WITH_COSTS:
        strategy = strategy.replace({"portfolio.cost_bps": _COST_BPS})
    if run == RIVAL:
        # Its forecasts are not used, so they come from the model that is quickest to run.
        strategy = strategy.replace({"model.volatility": "none", "model.tails": "empirical"})
    rule = least_variance if run == RIVAL else None
    backtest = riskcop.run_backtest(case.prices, strategy, rule=rule, workers=workers)
    own, historical = (backtest.performance.loc[name] for name in ("strategy", "historical"))
    scores = backtest.scores.loc["strategy"]
    figures = {
        "assets": len(backtest.assets),
        "days": len(backtest.returns),
        "failed": backtest.decisions["status"].isin(["failed", "infeasible"]).sum(),
        **own,
        **historical.add_prefix("historical_"),
        **scores.loc[0.99, ["breach_rate", "kupiec_p", "christoffersen_p"]],
        **scores.loc[0.975, ["z2", "fz0", "baseline_fz0", "filter_fz0"]],
    }
    return Outcome(
        backtest.returns[["strategy", "historical"]], {key: float(x) for key, x in figures.items()}
    )
