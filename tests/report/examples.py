"""Small results that between them reach every part of the pages, each computed and written once."""

import json
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from riskcop import Strategy, run_backtest, run_study, write_report
from tests.report.reading import Page

HOSTILE = ["<script>alert(1)</script>", "=1+1", "$x^$", "../x", "トヨタ自動車", "cvar", "_a\x1b\u202eb"]
HOSTILE_NAME = '</title><img src=x onerror="alert(1)"> {{ 7*7 }} ' + "W" * 70
_CHEAP = {"model.degrees": 20, "simulation.scenarios": 400, "simulation.replicates": 3}
_few_scenarios = patch("riskcop.forecast.forecaster._FRESH_SCENARIOS", 2000)
_FOLDER = tempfile.TemporaryDirectory()


def prices(tickers, rows, step="B", drift=0.0, scale=0.01):
    generator = np.random.default_rng(0)
    shocks = generator.standard_normal((rows, len(tickers))) + generator.standard_normal((rows, 1))
    dates = pd.date_range("2001-01-01", periods=rows, freq=step)
    return pd.DataFrame(100 * np.exp((drift + scale * shocks).cumsum(axis=0)), dates, tickers)


def _strategy(changes):
    return Strategy().replace(_CHEAP | changes)


@_few_scenarios
def everything():
    strategy = _strategy(
        {
            "name": HOSTILE_NAME,
            "data.files": ["/home/analyst/private/closes.csv"],
            "model.window": 100,
            "model.volatility": "ewma",
            "model.calibrate": True,
            "simulation.bootstrap": 4,
            "portfolio.confidence": [0.95, 0.975],
            "portfolio.min_weight": -0.2,
            "portfolio.max_weight": {"../x": -0.1},
            "portfolio.groups": {"<b>": {"tickers": HOSTILE[:2], "max_weight": 0.6}},
            "backtest.every": 100,
            "stress": {"=cmd()": {"worst": {"=1+1": 0.1}}, "<r>&</r>": {"down": {"cvar": 0.9}}},
        }
    )
    return run_study(prices(HOSTILE, 160), strategy, current_weights={"=1+1": 0.5, "cvar": 0.3}, workers=1)


@_few_scenarios
def hundred():
    table = prices([f"S{number:03}" for number in range(100)], 130)
    table.attrs["sample"] = True
    study = run_study(table, _strategy({"portfolio.confidence": 0.9, "simulation.replicates": 2}), workers=1)
    # As if a third replicate had been infeasible.
    return replace(study, strategy=study.strategy.replace({"simulation.replicates": 3}))


@_few_scenarios
def sparse():
    """Two assets that only rise, monthly, with nothing that a study can lack."""
    strategy = _strategy(
        {
            "model.degrees": "posterior",
            "model.returns": "log",
            "model.tails": "pareto",
            "model.horizon": 3,
            "model.calibrate": True,
            "simulation.replicates": 1,
            "portfolio.confidence": [0.9, 0.8, 0.95, 0.975, 0.99],
        }
    )
    study = run_study(prices(["A", "B"], 60, "ME", drift=0.004, scale=0.0003), strategy, workers=1)
    levels = tuple(replace(level, historical=None) for level in study.levels)
    return replace(study, levels=levels, frontier=study.frontier.iloc[:0])


@_few_scenarios
def tracker():
    """Long and short against an index, with cash, in two currencies. One holding is too young to model."""
    table = prices(["A", "B", "C", "NEW", "INDEX"], 120)
    table.iloc[:-45, 3] = np.nan
    table["INDEX"] = np.sqrt(table["A"] * table["INDEX"])
    strategy = _strategy(
        {
            "data.currencies": {"A": "EUR", "B": "USD", "C": "EUR", "NEW": "USD", "INDEX": "USD"},
            "model.min_history": 60,
            "model.weights_for": "holding_period",
            "model.volatility": "blended",
            "model.decorrelate": True,
            "portfolio.confidence": 0.9,
            "portfolio.objective": "min_tracking_cvar",
            "portfolio.benchmark": "INDEX",
            "portfolio.min_weight": {"C": -0.1},
            "portfolio.max_weight": {"C": -0.1},
            "portfolio.min_cash": 0.2,
            "portfolio.cash_rate": 0.04,
            "portfolio.cost_bps": {"A": 2.5},
            "portfolio.cost_periods": 21,
            "rebalance.trade_fraction": 0.5,
            "replay": {
                "<b>Spring": {"start": "2001-03-01", "end": "2001-03-30"},
                "long ago": {"start": "1987-10-14", "end": "1987-10-19"},
            },
        }
    )
    return run_study(table, strategy, current_weights={"A": 0.5, "NEW": 0.1, "INDEX": 0.3}, workers=1)


@_few_scenarios
def _small_study(tickers, changes):
    return run_study(prices(tickers, 80), _strategy({"portfolio.confidence": 0.9} | changes), workers=1)


def single():
    return _small_study(["A"], {"model.degrees": "posterior"})


def only_cash():
    return _small_study(["A", "B"], {"portfolio.max_cash": 1})


def budgeted():
    budgets = {"portfolio.objective": "risk_parity", "portfolio.risk_budgets": {"B": 0.6}}
    return _small_study(["A", "B", "C"], budgets)


def _walk(table, rule, **changes):
    settings = {"model.window": 60, "portfolio.confidence": 0.95, "simulation.replicates": 1}
    return run_backtest(table, _strategy(settings | {"backtest.every": 40} | changes), rule=rule, workers=1)


def failing():
    """Volatility keeps rising, and the second decision fails."""
    table = prices(HOSTILE, 170, scale=0.002 * 1.02 ** np.arange(170)[:, None])

    def rule(past):
        if past.index[-1] == table.index[100]:
            raise ValueError("<i>no view</i>")
        return dict.fromkeys(HOSTILE, 0.01) | {"=1+1": 0.7, "$x^$": 0.56, "../x": -0.3}

    return _walk(table, rule, name=HOSTILE_NAME)


def unbreached():
    table = prices(
        [f"S{number}" for number in range(12)], 80, "W", scale=0.02 * 0.93 ** np.arange(80)[:, None]
    )
    return _walk(table, None)


def passing():
    return _walk(
        prices(["A", "B"], 400), lambda past: [0.5, 0.5], **{"model.window": 250, "backtest.every": 200}
    )


def in_cash():
    return _walk(prices(["A", "B"], 63), lambda past: [0, 0])


def benchmarked():
    mandate = {"benchmark": "INDEX", "max_cash": 0.2, "cash_rate": 0.03, "cost_bps": {"A": 5}}
    changes = {f"portfolio.{key}": value for key, value in mandate.items()}
    return _walk(prices(["A", "B", "INDEX"], 120), None, **changes, **{"rebalance.trade_fraction": 0.5})


STUDIES = ["everything", "hundred", "sparse", "tracker", "single", "only_cash", "budgeted"]
BACKTESTS = ["failing", "passing", "unbreached", "in_cash", "benchmarked"]


@dataclass(frozen=True)
class Written:
    result: object
    folder: Path
    page: Page
    document: dict


def _refuse(constant):
    raise ValueError(f"{constant} is not JSON")


@cache
def written(name):
    result, folder = globals()[name](), Path(_FOLDER.name, name)
    page = Page(write_report(result, folder))
    return Written(
        result, folder, page, json.loads((folder / "result.json").read_text(), parse_constant=_refuse)
    )
