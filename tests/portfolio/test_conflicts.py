import copy
import re

import pytest

from riskcop.errors import InfeasibleError
from riskcop.portfolio import Mandate, frontier, optimize
from tests.portfolio.plain import Case, market, random_case

RETURNS = market(0, assets=10)
BYSTANDERS = {"max_weight": 0.9, "max_gross": 1.5, "max_cvar": 0.5, "min_weight": 0.0}


def explanation(keys, **options):
    with pytest.raises(InfeasibleError) as caught:
        optimize(options.pop("returns", RETURNS), Mandate(**keys), **options)
    assert caught.value.exit_code == 4
    return str(caught.value)


def named(message):
    return set(re.findall(r"([\w.]+) = ", message))


def remedies(message):
    found = re.findall(r"(?:ower|aise) (\S+) to (\S+) or", message)
    return {key: int(value) if key == "max_assets" else float(value) for key, value in found}


def with_value(keys, dotted, value):
    changed = table = copy.deepcopy(keys)
    *path, last = dotted.split(".")
    for part in path:
        table = table[part]
    table[last] = value
    return changed


def test_a_floor_too_high_for_the_number_of_assets_says_what_it_needs():
    assert explanation({"min_weight": 0.15}) == (
        "No portfolio meets the mandate: min_weight = 0.15 on 10 assets needs 150%. "
        "Lower min_weight to 0.1 or less."
    )
    assert "allows only 50%. Raise max_weight to 0.1 or more" in explanation({"max_weight": 0.05})


@pytest.mark.parametrize("solver", ["highs", "cvxpy"])
def test_three_group_floors_past_the_whole_are_named_alone(solver):
    groups = {
        name: {"tickers": list(name), "min_weight": 0.4, "max_weight": 0.8} for name in ("AB", "CD", "EF")
    }
    groups["other"] = {"tickers": ["G"], "min_weight": 0.0}
    message = explanation({**BYSTANDERS, "groups": groups}, solver=solver)
    assert named(message) == {f"groups.{name}.min_weight" for name in ("AB", "CD", "EF")}
    assert remedies(message) == dict.fromkeys(named(message), 0.2)


def test_an_unreachable_return_is_named_alone_with_the_most_that_the_mandate_allows():
    message = explanation({**BYSTANDERS, "min_annual_return": 2.0})
    second, first = RETURNS.mean().sort_values().iloc[-2:]
    assert named(message) == {"min_annual_return"}
    assert remedies(message)["min_annual_return"] == pytest.approx(
        252 * (0.9 * first + 0.1 * second), rel=1e-3
    )


def test_a_turnover_cap_too_tight_to_reach_the_bounds_names_both():
    message = explanation({**BYSTANDERS, "max_weight": 0.3, "max_turnover": 0.2}, current_weights={"A": 1})
    assert named(message) == {"max_weight", "max_turnover"}
    assert remedies(message) == {"max_weight": 0.9, "max_turnover": 1.4}


def test_a_short_that_turnover_cannot_close_points_at_the_bounds():
    message = explanation({"max_turnover": 0.1}, current_weights={"A": 0.6, "B": 0.6, "C": -0.2})
    assert "within min_weight" in message
    assert remedies(message) == {"max_turnover": 0.4}


def test_an_unreachable_cvar_gives_the_least_there_is():
    plain = Case(RETURNS, {})
    message = explanation({"objective": "max_return", "max_cvar": 0.001})
    assert remedies(message) == {"max_cvar": pytest.approx(plain.cvar(plain.optimum()), rel=1e-3)}


def test_max_assets_conflicts_with_a_floor_on_every_asset_or_a_low_cap():
    assert remedies(explanation({"min_weight": 0.01, "max_assets": 4})) == {"min_weight": 0, "max_assets": 10}
    assert remedies(explanation({"max_weight": 0.2, "max_assets": 4})) == {
        "max_weight": 0.25,
        "max_assets": 5,
    }


def test_a_long_table_of_bounds_is_named_as_a_whole():
    message = explanation({"min_weight": dict.fromkeys(RETURNS, 0.12)})
    assert message.endswith("the entries of min_weight sum to 1.2. Lower them by 0.2 or more in all.")


def test_crossed_bounds_name_their_ticker():
    message = explanation({"min_weight": {"A": 0.3, "B": 0.1}, "max_weight": {"A": 0.2, "C": 0.1}})
    assert remedies(message) == {"min_weight.A": 0.2, "max_weight.A": 0.3}


def test_a_users_constraints_are_named_with_the_key_they_fight():
    message = explanation({"max_weight": 0.3, "max_gross": 2}, constraints=lambda w: [w["A"] >= 0.5])
    assert "max_weight = 0.3 and your own constraints" in message
    assert remedies(message) == {"max_weight": 0.5}


def test_the_frontier_explains_itself_too():
    with pytest.raises(InfeasibleError, match="min_return = 1 cannot be met"):
        frontier(RETURNS, Mandate(min_return=1))


def test_every_remedy_offered_works_and_is_the_nearest():
    checked = 0
    for case in map(random_case, range(100, 150)):
        if case.keys["objective"] == "max_ratio" or case.optimum() is not None:
            continue
        keys, message = case.keys, explanation(case.keys, returns=case.returns, **case.options)
        for key, value in ({} if "not enough" in message else remedies(message)).items():
            tighter = (1 if "min_" in key else -1) * max(2e-3 * abs(value), 2e-4 * key.endswith("weight"))
            case.keys = with_value(keys, key, value)
            assert case.optimum() is not None, message
            case.keys = with_value(keys, key, value + tighter)
            assert case.optimum() is None, message
            checked += 1
    assert checked >= 10


EVEN = dict.fromkeys(RETURNS, 0.1)


@pytest.mark.parametrize(
    ("keys", "offered"),
    [
        ({"min_cash": 0.3, "max_cash": 0.1}, {"min_cash": 0.1, "max_cash": 0.3}),
        ({"min_cash": 0.3, "min_weight": 0.08}, {"min_cash": 0.2, "min_weight": 0.07}),
        ({"max_cash": 0.2, "max_weight": 0.05}, {"max_cash": 0.5, "max_weight": 0.08}),
        ({"max_cash": -0.5, "max_gross": 1.2}, {"max_cash": -0.2, "max_gross": 1.5}),
        ({"min_position": 0.3, "max_weight": 0.28}, {"min_position": 0.25, "max_weight": 0.3334}),
        ({"min_position": 0.15, "min_weight": 0.01}, {"min_position": 0.1, "min_weight": 0}),
        (
            {"benchmark": EVEN, "max_active_weight": 0.05, "min_weight": {"A": 0.3}},
            {"max_active_weight": 0.2, "min_weight.A": 0.15},
        ),
        (
            {"benchmark": EVEN, "max_active_weight": 0.1, "max_assets": 4},
            {"max_active_weight": 0.15, "max_assets": 5},
        ),
    ],
)
def test_conflicts_of_cash_positions_and_active_weights_are_named_with_values_that_work(keys, offered):
    message = explanation(keys)
    assert named(message) == set(offered)
    assert remedies(message) == offered
    for key, value in offered.items():
        optimize(RETURNS, Mandate(**with_value(keys, key, value)))


def test_two_caps_that_conflict_each_get_the_least_that_the_other_allows():
    keys = {"benchmark": EVEN, "max_tracking_cvar": 0.001, "max_cvar": 1.01 * optimize(RETURNS).cvar}
    offered = remedies(explanation(keys))
    safest = Case(RETURNS, keys | {"max_cvar": 1.0})
    closest = Case(RETURNS, keys | {"max_tracking_cvar": 1.0, "objective": "min_tracking_cvar"})
    least = {
        "max_cvar": safest.value(safest.optimum()),
        "max_tracking_cvar": closest.value(closest.optimum()),
    }
    assert offered == pytest.approx(least, rel=1e-3)


def test_a_cap_on_cvar_says_how_much_cash_would_meet_it():
    cap = optimize(RETURNS).cvar / 2
    assert remedies(explanation({"max_cvar": cap, "max_cash": 0.2}))["max_cash"] == pytest.approx(
        0.5, abs=2e-4
    )
