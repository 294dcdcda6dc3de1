import numpy as np
import pandas as pd
import pytest

from riskcop.errors import InputError
from riskcop.portfolio import Mandate, frontier, measure_risk, optimize
from tests.portfolio.plain import market

RETURNS = market(0)


def test_labels_that_go_in_come_out_and_the_input_is_untouched():
    numbered, array = RETURNS.set_axis(range(10, 15), axis=1), RETURNS.to_numpy().copy()
    assert optimize(numbered).weights.index.tolist() == [10, 11, 12, 13, 14]
    assert measure_risk(numbered, {12: 1.0}).contributions.idxmax() == 12
    assert type(optimize(array).weights) is np.ndarray
    assert type(frontier(array, points=2)[0].weights) is np.ndarray
    assert (array == RETURNS.to_numpy()).all()


def test_positions_follow_the_users_columns_whatever_their_names():
    returns, views = RETURNS[list("CEABD")], np.array([0.01, 0, 0, 0, 0])
    best = optimize(returns, expected_returns=views, constraints=lambda w: [w[0] == 0.5, w["B"] == 0.25])
    assert best.weights.index.tolist() == list("CEABD")
    assert [*best.weights[["C", "B"]], best.expected_return] == pytest.approx([0.5, 0.25, 0.005])
    assert measure_risk(returns, [0, 1, 0, 0, 0]).contributions.idxmax() == "E"


def test_views_replace_the_mean_only_for_the_tickers_given():
    best = optimize(RETURNS, Mandate(min_weight=0.2), expected_returns={"B": 0.01})
    assert best.expected_return == pytest.approx((RETURNS.mean().drop("B").sum() + 0.01) / 5)


def test_an_annual_target_is_divided_by_the_periods_in_a_year():
    views = [0.02, 0, 0, 0, 0]
    best = optimize(RETURNS, Mandate(min_annual_return=0.18), expected_returns=views, periods_per_year=12)
    assert best.weights["A"] == pytest.approx(0.75)


def test_labelled_probabilities_are_matched_to_their_rows():
    shares = pd.Series(np.random.default_rng(0).dirichlet(np.ones(200)))
    in_order = optimize(RETURNS, probabilities=shares.to_numpy())
    assert optimize(RETURNS, probabilities=shares[::-1]).cvar == in_order.cvar


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mandate": Mandate(max_weight={"a": 0.1})}, "names a, .* Did you mean A"),
        ({"mandate": Mandate(max_turnover=0.1)}, "max_turnover counts from current_weights"),
        ({"mandate": Mandate(objective="risk_parity", cost_bps=5)}, "cannot take cost_bps"),
        ({"mandate": {"max_weight": 0.5}}, "should be a Mandate"),
        ({"confidence": 0.05}, "Did you mean 0.95"),
        ({"expected_returns": {"Z": 0.1}}, "expected_returns names Z"),
        ({"expected_returns": [0.1, 0.2]}, "one number for each asset, 5 in all"),
        ({"expected_returns": {"A": np.nan}}, "expected_returns, A: the value is nan"),
        ({"current_weights": pd.Series([0.5, 0.5], ["A", "A"])}, "names A more than once"),
        ({"current_weights": {"A": 60, "B": 40}}, "sum to 100"),
        ({"current_weights": {"A": "half"}}, "only numbers"),
        ({"probabilities": np.ones(200)}, "sum to 200"),
        ({"probabilities": np.r_[-1, 2, np.zeros(198)]}, "position 0: the value is -1"),
        ({"probabilities": pd.Series(0.005, range(1, 201))}, "label their rows differently"),
        ({"solver": "gurobi"}, '"highs" or "cvxpy"'),
        ({"time_limit": 0}, "a positive number"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        optimize(RETURNS, **options)


def test_the_annual_views_of_a_strategy_are_not_dropped_silently():
    class Section(Mandate):
        expected_returns: dict[str, float]

    with pytest.raises(InputError, match="Pass them per period"):
        optimize(RETURNS, Section(expected_returns={"A": 0.1}))


def test_tickers_need_labelled_scenarios():
    with pytest.raises(InputError, match="Pass the scenarios as a DataFrame"):
        measure_risk(RETURNS.to_numpy(), {"A": 1})


def test_a_frontier_needs_two_points():
    with pytest.raises(InputError, match="points is 1"):
        frontier(RETURNS, points=1)


def test_results_print_as_tables_with_tickers_kept_as_text():
    returns = pd.DataFrame({"<b>": [-0.01, 0.03], "wild": [-0.05, 0.0]})
    best = optimize(returns)
    assert repr(best).splitlines() == [
        "At 95% over one scenario: VaR 1%, CVaR 1%, expected return 1%",
        "Asset          Weight",
        "<b>           100.00%",
        "(1 not held)    0.00%",
    ]
    for result in (best, measure_risk(returns, best.weights)):
        assert "<th>&lt;b&gt;</th>" in result._repr_html_()
