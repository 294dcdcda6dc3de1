"""What programs may rely on. A line may be added to public_surface.txt, and never changed or removed."""

import dataclasses
import inspect
import json
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

import riskcop
from riskcop.cli import main
from riskcop.cli.app import app
from riskcop.settings import Settings, setting_keys
from tests.markets import market, quick

PROMISED = Path(__file__).with_name("public_surface.txt")
EVERYTHING = {
    "model.window": 120,
    "model.degrees": "equal",
    "model.calibrate": True,
    "simulation.bootstrap": 2,
    "stress.A.worst.A": 0.2,
}
LIMITS = {
    "model.window": 120,
    "model.calibrate": True,
    "portfolio.benchmark": {"A": 0.5, "B": 0.5},
    "portfolio.groups.first": {"tickers": ["A"], "max_weight": 0.9},
    "limits.first": {"horizon": 1, "max": 0.001},
    "replay.first": {"start": "2020-03-02", "end": "2020-04-01"},
    "monitor.factors": ["C"],
}
TICKERS = ("A", "B", "C")


def flags():
    commands = {"": get_command(app), **get_command(app).commands}
    names = [
        (name, flag) for name, command in commands.items() for one in command.params for flag in one.opts
    ]
    return [(name, flag) for name, flag in names if flag.startswith("--")]


def parameters(name, function):
    yield f"python {name}()"
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        place = "" if one.kind is one.KEYWORD_ONLY else f"{position}: "
        yield f"python {name}({place}{one.name}{'' if one.default is one.empty else f'={one.default!r}'})"


def python_names():
    for name in riskcop.__all__:
        value = getattr(riskcop, name)
        yield f"python {name}" + (f" exits {value.exit_code}" if hasattr(value, "exit_code") else "")
        if inspect.isfunction(value) or value is riskcop.ECBC:
            yield from parameters(name, value)
    copula = riskcop.ECBC(market(), 5)
    for name, method in inspect.getmembers(copula, inspect.ismethod):
        if not name.startswith("_"):
            yield from parameters(f"ECBC.{name}", method)
    yield from parameters("Strategy.from_file", riskcop.Strategy.from_file)
    yield from parameters("Strategy.replace", riskcop.Strategy().replace)
    yield from (f"python Mandate({key})" for key in setting_keys(riskcop.Mandate))


def strategy_keys():
    for key in setting_keys(riskcop.Strategy):
        default = riskcop.Strategy().model_dump()
        for part in key.split("."):
            default = default.get(part) if default else None
        yield f"key {key} = {default!r}"


def attributes(path, value):
    yield f"field {path}"
    if isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
        yield from attributes(f"{path}[]", value[0])
    elif isinstance(value, pd.DataFrame):
        yield from (f"field {path}[{column}]" for column in value if column not in TICKERS)
    elif dataclasses.is_dataclass(value) and not isinstance(value, Settings):
        for name in dir(value):
            if not name.startswith("_"):
                yield from attributes(f"{path}.{name}", getattr(value, name))


def json_fields(path, value):
    yield f"output {path}"
    if isinstance(value, list) and value:
        yield from json_fields(f"{path}[]", value[0])
    elif isinstance(value, dict) and not path.endswith(".strategy"):
        for key, item in value.items():
            yield from json_fields(f"{path}.{'*' if key in TICKERS else key}", item)


def files(kind, folder):
    for file in sorted(folder.iterdir()):
        if not file.name.startswith("."):
            yield f"output {kind}/{file.name}"
        if file.suffix == ".json" and not file.name.startswith("."):
            yield from json_fields(f"{kind}/{file.name}", json.loads(file.read_text()))
        if file.suffix == ".csv":
            for position, column in enumerate(pd.read_csv(file)):
                if column not in TICKERS:
                    yield f"output {kind}/{file.name}[{position}: {column}]"


def results(folder):
    prices, returns = market(), market().pct_change().dropna()
    study = riskcop.run_study(prices, quick(EVERYTHING), current_weights={"A": 1.0})
    for kind, result in {"Study": study, "Backtest": riskcop.run_backtest(prices, quick(EVERYTHING))}.items():
        yield from attributes(kind, result)
        yield from files(kind.lower(), riskcop.write_report(result, folder / kind).parent)
    check = riskcop.run_risk(market(300), quick(LIMITS), {"A": 0.7, "B": 0.3}, value=1000, workers=1)
    yield from attributes("RiskCheck", check)
    yield from files("risk", riskcop.write_report(check, folder / "RiskCheck").parent)
    yield from attributes("Portfolio", riskcop.optimize(returns))
    yield from attributes("Risk", riskcop.measure_risk(returns, {"A": 1.0}))
    yield from attributes("ECBC.posterior", riskcop.ECBC.fit(returns, equal=True).posterior)


def trading(folder, capsys):
    market().to_csv(folder / "prices.csv")
    (folder / "held.csv").write_text("ticker,shares\nA,100\nCASH,5000\n")
    (folder / "s.toml").write_text('[data]\nfiles = ["prices.csv"]\n[simulation]\nreplicates = 1\n')
    rebalance = [
        "rebalance",
        folder / "s.toml",
        "--holdings",
        folder / "held.csv",
        "--out",
        folder / "orders",
    ]
    for arguments in ([*rebalance, "--as-of", "2020-09-01"], ["history", "--json"]):
        capsys.readouterr()
        with pytest.raises(SystemExit, match="0"):
            main([*map(str, arguments), "--state", str(folder / "state")])
    yield from json_fields("history", json.loads(capsys.readouterr().out))
    yield from files("rebalance", folder / "orders")


def test_the_public_surface_is_the_promised_one(tmp_path, capsys):
    surface = {*python_names(), *strategy_keys(), *results(tmp_path), *trading(tmp_path, capsys)}
    surface |= {f"flag {command} {flag}" for command, flag in flags()}
    (tmp_path / PROMISED.name).write_text("\n".join(sorted(surface)) + "\n")
    promised = set(PROMISED.read_text().splitlines())
    assert sorted(promised - surface) == [], "A promise is broken."
    assert sorted(surface - promised) == [], (
        f"If these are meant to be public, copy {tmp_path / PROMISED.name}."
    )
