"""A folder with a strategy, prices and holdings, and the commands run on it."""

import csv
import io
import json
import sqlite3
from contextlib import closing, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd

from riskcop.cli import main

STRATEGY = """
[data]
{data}
[model]
degrees = 8
window = 60
[simulation]
scenarios = 500
replicates = 2
[portfolio]
confidence = 0.9
"""
LAST_DAY = "2024-06-28"


def made_up_prices(dates=None, tickers=("AAA", "BBB", "CCC"), seed=1):
    dates = pd.bdate_range(end=LAST_DAY, periods=130) if dates is None else dates
    generator = np.random.default_rng(seed)
    returns = 0.008 * generator.standard_t(6, (len(dates), len(tickers))) + generator.normal(
        0, 0.004, (len(dates), 1)
    )
    levels = np.linspace(40, 220, len(tickers)) * np.cumprod(1 + returns, axis=0)
    return pd.DataFrame(levels.round(2), pd.DatetimeIndex(dates, name="date"), list(tickers))


@dataclass
class Run:
    code: int
    stdout: str
    stderr: str


def command(*arguments):
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
    return Run(code, stdout.getvalue(), stderr.getvalue())


class Desk:
    def __init__(self, folder):
        self.folder, self.state, self.out = folder, folder / "state", folder / "state" / "output"
        self.strategy, self.holdings = folder / "strategy.toml", folder / "holdings.csv"
        self.use('files = ["prices.csv"]')
        self.price(made_up_prices())
        self.hold(AAA=900, BBB=10, CASH=5000)

    def use(self, data):
        self.strategy.write_text(STRATEGY.format(data=data))

    def price(self, table):
        self.prices = table
        table.to_csv(self.folder / "prices.csv")

    def hold(self, **amounts):
        self.held = {name: Decimal(str(amount)) for name, amount in amounts.items()}
        self.holdings.write_text(
            "ticker,shares\n" + "".join(f"{name},{n}\n" for name, n in self.held.items())
        )

    def rebalance(self, *flags, code=0, **settings):
        """Settings are given as section__key=value."""
        changes = [f"--set={key.replace('__', '.')}={value}" for key, value in settings.items()]
        run = command(
            "rebalance",
            self.strategy,
            "--holdings",
            self.holdings,
            "--state",
            self.state,
            "--quiet",
            *flags,
            *changes,
        )
        assert code is None or run.code == code, run.stderr
        return run

    def history(self, *flags):
        run = command("history", "--state", self.state, "--json", *flags)
        assert run.code == 0, run.stderr
        return json.loads(run.stdout)

    def result(self):
        return json.loads((self.out / "result.json").read_text())

    def orders(self):
        return list(csv.DictReader((self.out / "orders.csv").read_text().splitlines()))

    def apply_orders(self):
        held = dict(self.held)
        for order in self.orders():
            shares = Decimal(order["shares"]) * (1 if order["side"] == "buy" else -1)
            held[order["ticker"]] = held.get(order["ticker"], 0) + shares
            held["CASH"] -= shares * Decimal(order["price"])
        self.hold(**held)

    def recorded_dates(self):
        if not (self.state / "ledger.sqlite").exists():
            return []
        with closing(sqlite3.connect(self.state / "ledger.sqlite")) as ledger:
            assert ledger.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            if not ledger.execute("SELECT * FROM sqlite_master").fetchall():
                return []
            dates = [day for (day,) in ledger.execute("SELECT date FROM decisions ORDER BY id")]
            assert ledger.execute("SELECT count(*) FROM prices").fetchall() == [(len(dates),)]
            return dates
