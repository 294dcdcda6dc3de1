"""Do the risk forecasts hold out of sample? Twelve real baskets, walked forward under each model.

python -m benchmarks.forecasts
"""

import argparse

import numpy as np
import pandas as pd

import riskcop
from benchmarks.harness import markdown_table, shared_file
from riskcop.backtest.scores import score_forecasts
from riskcop.bundled import bundled_folder

PRODUCTION = "GARCH, Pareto tails"
MODELS = {
    PRODUCTION: {},
    "The paper's model": {"model.volatility": "none", "model.tails": "empirical"},
    "EWMA": {"model.volatility": "ewma", "model.tails": "empirical"},
    "GARCH": {"model.tails": "empirical"},
}


def baskets(seed: int) -> dict[str, pd.DataFrame]:
    """Return the paper's ten stocks, and eleven random baskets of stocks with a full history."""

    def read(name: str) -> pd.DataFrame:
        return riskcop.read_prices(shared_file(f"data/prices/{name}")).dropna(axis=1)

    universes = {"S&P": read("sp481_adj.csv.gz"), "Nasdaq": read("nasdaq137_adj.csv.gz")}
    generator = np.random.default_rng(seed)
    chosen = {"The paper's ten": read("nasdaq10_long_adj.csv")}
    for number in range(11):
        name, prices = list(universes.items())[number % 2]
        tickers = generator.choice(prices.columns, generator.integers(10, 31), replace=False)
        chosen[f"{name} {number // 2 + 1}"] = prices[tickers]
    return chosen


def summarise(backtest: riskcop.Backtest, calibrated: bool) -> dict[str, float]:
    forecasts = backtest.forecasts.copy()
    if not calibrated:
        # Without max_cvar the factor does not touch the weights, so one run gives both records.
        for column in ("value_at_risk", "cvar"):
            forecasts[column] /= forecasts["calibration_factor"]
    scores = score_forecasts(forecasts).loc["strategy"]
    return {
        "assets": len(backtest.assets),
        "days": scores.at[0.99, "periods"],
        "breaches": scores.at[0.99, "breach_rate"],
        "kupiec": scores.at[0.99, "kupiec_p"],
        **scores.loc[0.975, ["z2", "fz0", "baseline_fz0"]],
        **backtest.performance["realised_cvar"],
        "turnover": backtest.performance.at["strategy", "annual_turnover"],
    }


def model_table(results: pd.DataFrame) -> str:
    header = [
        "Model",
        "Calibrated",
        "99% VaR breached",
        "Kupiec passes",
        "Mean Z2",
        "Z2 within 0.3",
        "FZ0 wins",
    ]
    header += ["Mean FZ0 gain", "Realised CVaR", "Turnover a year"]
    order = [*list(MODELS)[1:], PRODUCTION]
    rows = []
    for model, calibrated in [(model, calibrated) for calibrated in (False, True) for model in order]:
        runs = results[(results["model"] == model) & (results["calibrated"] == calibrated)]
        gain = runs["baseline_fz0"] - runs["fz0"]
        figures = [
            f"{runs['breaches'].mean():.2%}",
            (runs["kupiec"] >= 0.05).sum(),
            f"{runs['z2'].mean():.2f}",
        ]
        figures += [(runs["z2"].abs() <= 0.3).sum(), (gain > 0).sum(), f"{gain.mean():.3f}"]
        figures += [f"{runs['strategy'].mean():.2%}", f"{runs['turnover'].mean():.0%}"]
        rows.append([model, "yes" if calibrated else "no", *figures])
    return markdown_table(header, rows)


def basket_table(results: pd.DataFrame) -> str:
    columns = {
        "basket": ("Basket", ""),
        "assets": ("Assets", "d"),
        "days": ("Days", ","),
        "breaches": ("99% VaR breached", ".2%"),
        "kupiec": ("Kupiec p", ".2f"),
        "z2": ("Z2", ".2f"),
        "fz0": ("FZ0", ".3f"),
        "baseline_fz0": ("FZ0, historical simulation", ".3f"),
        "strategy": ("Realised CVaR", ".2%"),
        "historical": ("Historical optimum's", ".2%"),
        "equal_weight": ("Equal weight's", ".2%"),
    }
    runs = results[(results["model"] == PRODUCTION) & results["calibrated"]].to_dict("records")
    rows = [[format(run[key], style) for key, (_, style) in columns.items()] for run in runs]
    return markdown_table([heading for heading, _ in columns.values()], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the random baskets")
    universe = baskets(parser.parse_args().seed)
    production = riskcop.Strategy.from_file(bundled_folder("strategies") / "production.toml")
    rows = []
    for model, changes in MODELS.items():
        for basket, prices in universe.items():
            backtest = riskcop.run_backtest(prices, production.replace(changes))
            for calibrated in (False, True):
                rows.append({"model": model, "calibrated": calibrated, "basket": basket})
                rows[-1] |= summarise(backtest, calibrated)
        if model == PRODUCTION:
            print(basket_table(pd.DataFrame(rows)), end="\n\n", flush=True)
    print(model_table(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
