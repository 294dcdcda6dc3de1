"""Does a cap on CVaR hold out of sample? Walks strategies/capped.toml, unchanged, through the nine markets."""

import statistics

import riskcop
from benchmarks.forecasts.cases import MARKETS
from benchmarks.harness import markdown_row, shared_file
from riskcop.bundled import bundled_folder

HEADER = ("Market", "Realised CVaR over the cap", "Invested", "Return a year", "Drawdown", "Failed decisions")


def main() -> None:
    strategy = riskcop.Strategy.from_file(bundled_folder("strategies") / "capped.toml")
    print(markdown_row(HEADER), markdown_row(["---"] * len(HEADER)), sep="\n")
    ratios = []
    for name in MARKETS:
        prices = riskcop.read_prices(shared_file(f"data/markets/{name}.csv.gz"))
        # Each decision needs the one before it, so more workers would gain little.
        backtest = riskcop.run_backtest(prices, strategy, workers=1)
        figures = backtest.performance.loc["strategy"]
        ratios.append(figures["realised_cvar"] / strategy.portfolio.max_cvar)
        statuses = backtest.decisions.query("portfolio == 'strategy'")["status"]
        shares = backtest.held_weights.sum(axis=1).mean(), figures["annual_return"], figures["max_drawdown"]
        failed = f"{statuses.isin(['infeasible', 'failed']).sum()} of {len(statuses):,}"
        print(
            markdown_row([name, f"{ratios[-1]:.2f}", *(f"{share:.1%}" for share in shares), failed]),
            flush=True,
        )
    print(f"\nMean {statistics.mean(ratios):.2f} times the cap, and at most {max(ratios):.2f}.")


if __name__ == "__main__":
    main()
