import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskcop.errors import InputError
from riskcop.portfolio import check_confidence, measure_risk, tail_risk
from tests.portfolio.plain import cvar_by_sorting, market


@pytest.mark.parametrize("probabilities", [None, np.full(100, 0.01)])
@pytest.mark.parametrize(
    ("confidence", "var", "cvar"),
    [(0.9, 90, 95.5), (0.95, 95, 98), (0.975, 98, (100 + 99 + 98 / 2) / 2.5), (0.999, 100, 100)],
)
def test_the_losses_1_to_100_have_their_known_risk(confidence, var, cvar, probabilities):
    assert tail_risk(np.arange(1.0, 101), confidence, probabilities) == pytest.approx((var, cvar), rel=1e-13)


@given(
    st.lists(st.tuples(st.integers(-5, 5), st.integers(0, 4)), min_size=1).filter(lambda rows: rows[0][1]),
    st.sampled_from([0.5, 0.8, 0.9, 0.95, 0.999]),
)
def test_probabilities_act_as_repeated_scenarios(rows, confidence):
    losses, counts = np.array(rows).T
    repeated = np.repeat(losses, counts).astype(float)
    weighted = tail_risk(losses.astype(float), confidence, counts / counts.sum())
    assert weighted == pytest.approx(tail_risk(repeated, confidence))
    assert weighted[1] == pytest.approx(cvar_by_sorting(repeated, confidence))


@given(st.integers(0, 10_000), st.booleans())
def test_contributions_sum_to_cvar_in_any_order_of_tied_scenarios(seed, weighted):
    rng = np.random.default_rng(seed)
    returns, weights = rng.integers(-2, 3, (60, 3)) / 100, rng.integers(-1, 3, 3) / 2
    shares, order = rng.dirichlet(np.ones(60)) if weighted else np.full(60, 1 / 60), rng.permutation(60)
    risk = measure_risk(returns, weights, 0.87, probabilities=shares if weighted else None)
    shuffled = measure_risk(returns[order], weights, 0.87, probabilities=shares[order])
    assert risk.contributions.sum() == pytest.approx(cvar_by_sorting(-returns @ weights, 0.87, shares))
    assert shuffled.contributions == pytest.approx(risk.contributions)


def test_a_contribution_is_the_weight_times_the_slope_of_cvar():
    returns, weights = market(1), pd.Series({"C": 0.7, "A": 0.5, "E": -0.2})
    risk = measure_risk(returns, weights)
    for ticker, weight in weights.items():
        losses = -returns[weights.index] @ weights - 1e-7 * weight * returns[ticker]
        slope = (cvar_by_sorting(losses, 0.95) - risk.cvar) / 1e-7
        assert risk.contributions[ticker] == pytest.approx(slope, rel=1e-5)
    assert risk.contributions["B"] == 0


@pytest.mark.parametrize(
    ("value", "message"),
    [(0.05, "Did you mean 0.95"), (97.5, "Did you mean 0.975"), (1, "under 1"), ("0.95", "a number")],
)
def test_a_doubtful_confidence_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        check_confidence(value)
