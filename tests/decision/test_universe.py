"""Each ticker's part in a decision."""

import numpy as np
import pytest

from riskcop import InputError
from tests.markets import market, snapshot

WINDOW = {"model.window": 100}


def part_of_c(changes, prices):
    universe = snapshot(changes, prices).universe
    parts = {"modelled": 2 in universe.modelled, "halted": universe.halted[2], "young": universe.young[2]}
    return [name for name, applies in parts.items() if applies]


@pytest.mark.parametrize(
    ("changes", "returns", "part"),
    [
        (WINDOW, 100, ["modelled"]),
        (WINDOW, 99, ["young"]),
        (WINDOW | {"model.min_history": 50}, 50, ["modelled"]),
        ({"model.min_history": 50}, 49, ["young"]),
        ({"backtest.warmup": 199}, 150, ["young"]),
        ({"backtest.warmup": 200}, 150, ["modelled"]),
    ],
)
def test_an_asset_takes_part_from_the_stated_number_of_returns(changes, returns, part):
    prices = market()
    prices.iloc[: -returns - 1, 2] = np.nan
    assert part_of_c(changes, prices) == part


@pytest.mark.parametrize(
    ("silent_rows", "part"), [(1, ["modelled"]), (30, ["halted"]), (260, ["halted"]), (263, [])]
)
def test_silence_is_a_holiday_then_a_halt_and_after_a_year_an_end(silent_rows, part):
    prices = market(500)
    prices.iloc[-silent_rows:, 2] = np.nan
    assert part_of_c(WINDOW, prices) == part


def test_a_halted_holding_is_fixed_as_it_is_and_named():
    prices = market(500)
    prices.iloc[-30:, 2] = np.nan
    taken = snapshot(WINDOW, prices)
    fixed = taken.universe.fixed_weights(taken.strategy, np.array([0.5, 0.2, 0.3]))
    assert fixed.tolist() == [0, 0, 0.3]
    assert taken.universe.fixed_weights(taken.strategy, None).tolist() == [0, 0, 0]
    [note] = taken.universe.notes(fixed)
    assert str(note).endswith("missing: C (30.0%).")


def test_a_young_benchmark_column_is_refused_and_not_left_out():
    prices = market()
    prices.iloc[:-61, 2] = np.nan
    with pytest.raises(InputError, match="C is needed beside the assets"):
        snapshot(WINDOW | {"portfolio.benchmark": "C"}, prices)
