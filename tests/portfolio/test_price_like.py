import warnings

import numpy as np
import pytest

from riskcop.errors import InputError, RiskcopWarning
from riskcop.portfolio import frontier, measure_risk, optimize
from tests.portfolio.plain import market

RETURNS = market(0)
GROWTH = (1 + RETURNS).cumprod()


@pytest.mark.parametrize("call", [optimize, frontier, lambda table: measure_risk(table, np.full(5, 0.2))])
@pytest.mark.parametrize("prices", [100 * GROWTH, GROWTH, 40 * GROWTH[:4].to_numpy()])
def test_prices_in_place_of_returns_are_refused(call, prices):
    with pytest.raises(InputError, match=r"look like prices.*pct_change"):
        call(prices)


@pytest.mark.parametrize("doubtful", [1 + RETURNS, 0.01 * GROWTH, RETURNS.assign(E=GROWTH["E"])])
def test_gross_returns_tiny_prices_and_one_column_of_prices_are_answered_with_a_warning(doubtful):
    with pytest.warns(RiskcopWarning, match="look like prices or gross returns"):
        optimize(doubtful)


@pytest.mark.parametrize(
    "returns",
    [
        100 * RETURNS,
        1e6 * RETURNS,
        RETURNS.abs(),
        RETURNS.assign(BILL=np.linspace(1e-4, 2e-4, 200), CASH=0.0),
    ],
)
def test_percent_money_and_returns_that_are_never_negative_pass(returns):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert optimize(returns).weights.sum() == pytest.approx(1)
