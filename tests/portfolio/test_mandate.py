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
