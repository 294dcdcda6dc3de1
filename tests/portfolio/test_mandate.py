import pandas as pd
import pytest

from riskcop.errors import InputError
from riskcop.portfolio import Mandate


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objective": "max_return"}, "needs max_cvar"),
        ({"objective": "utility"}, "needs risk_aversion"),
        ({"risk_aversion": 2}, "does not use risk_aversion"),
        ({"min_return": 0.001, "min_annual_return": 0.1}, "Keep one"),
        ({"objective": "risk_parity", "max_assets": 3}, "Remove max_assets"),
        ({"objective": "risk_parity", "min_weight": {"A": -0.1}}, "long only"),
        ({"max_wieght": 0.1}, "Did you mean max_weight"),
        ({"max_weight": {"A": "0.1"}}, "max_weight.A is '0.1'"),
        ({"max_weight": pd.Series([0.1, 0.2], ["A", "A"])}, "A is listed more than once"),
        ({"max_assets": 2.5}, "an integer"),
        ({"max_gross": 0.9}, "max_gross is 0.9"),
        ({"groups": {"g": {"tickers": ["A"]}}}, "groups.g: the group limits nothing"),
        ({"groups": {"g": {"tickers": [], "max_weight": 0.1}}}, "groups.g.tickers: the list is empty"),
        ({"groups": {"g": {"tickers": ["A", "A"], "max_weight": 0.1}}}, "more than once"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Mandate(**keys)


def test_a_restricted_mandate_forgets_absent_tickers_but_keeps_their_groups():
    groups = {
        "some": {"tickers": ["A", "B"], "max_weight": 0.5},
        "none": {"tickers": ["C"], "min_weight": 0.1},
    }
    mandate = Mandate(max_weight=pd.Series({"A": 0.4, "D": 0.2}), groups=groups)
    restricted = mandate.restricted_to(["A", "E"])
    assert mandate.tickers() == {"A", "B", "C", "D"}
    assert restricted.tickers() == {"A"}
    assert restricted.groups["none"].min_weight == 0.1


def test_only_turnover_and_costs_make_the_optimum_depend_on_holdings():
    assert Mandate(max_turnover=0).uses_holdings
    assert Mandate(cost_bps=5).uses_holdings
    assert not Mandate(cost_bps=0, max_weight=0.5).uses_holdings
    assert not Mandate(cost_bps=5, objective="risk_parity").uses_holdings


@pytest.mark.parametrize(
    ("keys", "cash"),
    [
        ({}, (0, 0)),
        ({"max_cash": 0.3}, (0, 0.3)),
        ({"min_cash": 0.3}, (0.3, 0.3)),
        ({"min_cash": -0.3}, (-0.3, 0)),
        ({"max_cash": -0.3}, (-0.3, -0.3)),
    ],
)
def test_an_unset_end_of_the_cash_range_moves_just_far_enough(keys, cash):
    assert Mandate(**keys).cash_range == cash


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cash_rate": 4}, "For 4%, write 0.04"),
        ({"benchmark": {"A": 60, "B": 40}}, "sum to 100"),
        ({"max_tracking_cvar": 0.01}, "max_tracking_cvar needs benchmark"),
        ({"objective": "min_tracking_cvar"}, "needs benchmark"),
        ({"benchmark": "SPY", "max_active_weight": 0.1}, "table of weights"),
        ({"benchmark": "SPY", "min_weight": {"SPY": 0.1}}, "a benchmark column is not held"),
        ({"risk_budgets": {"A": 1}}, 'set objective = "risk_parity"'),
        ({"objective": "risk_parity", "risk_budgets": {"A": 2, "B": 1}}, "sum to 3"),
        ({"objective": "risk_parity", "min_cash": 1}, "Lower min_cash"),
        ({"max_gross": 0.5}, "unless max_cash"),
        ({"cost_bps": {"A": -1}}, "cost_bps.A is -1"),
        ({"cost_periods": 0}, "cost_periods is 0"),
    ],
)
def test_keys_on_cash_benchmarks_and_budgets_that_cannot_be_meant_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Mandate(**keys)


def test_the_shares_of_absent_assets_go_to_the_others_in_proportion():
    shares = {"A": 0.5, "B": 0.3, "C": 0.2}
    whole = Mandate(
        objective="risk_parity", benchmark=shares, risk_budgets={"A": 0.5, "B": 0.3}, cost_bps={"A": 5}
    )
    fewer = whole.restricted_to("BC")
    assert fewer.tickers() == {"B", "C"}
    assert fewer.benchmark == pytest.approx({"B": 0.6, "C": 0.4})
    assert fewer.risk_shares(["B", "C"]) == pytest.approx([0.6, 0.4])
    assert whole.cost_rates("AB").tolist() == [0.0005, 0]
    with pytest.raises(InputError, match="benchmark needs returns of SPY"):
        Mandate(benchmark="SPY").restricted_to("BC").benchmark_weights(["B", "C"])


@pytest.mark.parametrize(
    ("keys", "gross"),
    [
        ({"max_cash": 1}, 1),
        ({"min_cash": 0.4}, 0.6),
        ({"min_cash": -0.5}, 1.5),
        ({"min_weight": -0.1}, 1.8),
        ({"min_weight": -0.1, "benchmark": "A"}, 1.6),
        ({"min_weight": -0.5, "max_weight": 0.2, "min_cash": 1}, 1.6),
        ({"min_weight": -1, "max_gross": 1.3}, 1.3),
    ],
)
def test_the_bound_on_gross_exposure_counts_shorts_cash_and_borrowing(keys, gross):
    assert Mandate(**keys).largest_gross(list("ABCD")) == pytest.approx(gross)


def test_a_positive_floor_is_at_least_the_smallest_position():
    mandate = Mandate(min_weight={"A": 0.01, "B": -0.2}, min_position=0.05)
    assert [mandate.floor(ticker) for ticker in "ABC"] == [0.05, -0.2, 0]
