"""Does a cap on CVaR hold out of sample? Walks strategies/capped.toml, unchanged, through the nine markets."""

import statistics

import loky

import riskcop
from benchmarks.forecasts.cases import MARKETS
from benchmarks.harness import markdown_table, shared_file
from riskcop.bundled import bundled_folder
from riskcop.parallel import Runner

HEADER = ("Market", "Realised CVaR over the cap", "Invested", "Return a year", "Drawdown", "Failed decisions")


def walk(strategy: riskcop.Strategy, market: str) -> tuple[float, list[str]]:
    """Return the realised CVaR over the cap, and the market's row of the table."""
    prices = riskcop.read_prices(shared_file(f"data/markets/{market}.csv.gz"))
    # Each decision needs the one before it, so the cores are shared out by market.
    backtest = riskcop.run_backtest(prices, strategy, workers=1)
    figures = backtest.performance.loc["strategy"]
    ratio = figures["realised_cvar"] / strategy.portfolio.max_cvar
    statuses = backtest.decisions.query("portfolio == 'strategy'")["status"]
    shares = backtest.held_weights.sum(axis=1).mean(), figures["annual_return"], figures["max_drawdown"]
    failed = f"{statuses.isin(['infeasible', 'failed']).sum()} of {len(statuses):,}"
    return ratio, [market, f"{ratio:.2f}", *(f"{share:.1%}" for share in shares), failed]


def main() -> None:
    strategy = riskcop.Strategy.from_file(bundled_folder("strategies") / "capped.toml")
    with Runner.open(workers=loky.cpu_count()) as runner:
        ratios, rows = zip(*runner.map(walk, strategy, MARKETS), strict=True)
    print(markdown_table(HEADER, rows))
    print(f"\nMean {statistics.mean(ratios):.2f} times the cap, and at most {max(ratios):.2f}.")


if __name__ == "__main__":
    main()
