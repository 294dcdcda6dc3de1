"""Order sizing, checked in rational arithmetic and against enumeration."""

import itertools
import math
import random
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskcop.rebalance.orders.sizing import Position, Terms, size_orders


def amounts(low, high, places):
    return st.integers(int(low * 10**places), high * 10**places).map(lambda n: Decimal(n).scaleb(-places))


@st.composite
def accounts(draw, plain=False):
    count = draw(st.integers(2, 6))
    shorts = not plain and draw(st.booleans())
    raw = draw(st.lists(st.integers(-3 if shorts else 0, 20), min_size=count, max_size=count))
    raw[0] += max(10 - sum(raw), 0)
    prices = st.one_of(amounts(0.01, 5, 4), amounts(5, 900, 2), amounts(1000, 700_000, 2))
    shares = amounts(0, 300, 0) if plain else st.one_of(amounts(-20, 300, 0), amounts(0, 40, 7))
    rates = st.just(0) if plain else st.sampled_from([0, 5, 100, 2000])
    least_cash = Decimal(0 if plain else draw(st.sampled_from([0, 0, -50, 30]))) / 100
    positions = {
        f"T{at}": Position(
            draw(shares),
            draw(prices),
            target=(1 - least_cash) * part / sum(raw),
            may_short=part < 0,
            cost_rate=draw(rates) / Decimal(10_000),
            smallest=Decimal(0 if plain else draw(st.sampled_from([0, 1]))) * abs(part) / sum(raw) / 2,
            is_halted=not plain and at == 2 and draw(st.booleans()),
        )
        for at, part in enumerate(raw)
    }
    held = sum(one.shares * one.price for one in positions.values())
    cash = max(draw(amounts(0 if plain else -20_000, 200_000, 2)), 1 - held)
    terms = Terms(
        least_cash=least_cash,
        min_trade=Decimal(draw(st.sampled_from([0, 50, 1000, 30_000]))),
        cash_reserve=draw(st.sampled_from([0, 1, 30])) / Decimal(100),
        fractional=draw(st.booleans()),
    )
    return positions, cash, Terms() if plain else terms


def worth(positions, trades=None):
    return {
        name: (Fraction(one.shares) + Fraction((trades or {}).get(name, 0))) * Fraction(one.price)
        for name, one in positions.items()
    }


@settings(max_examples=120)
@given(accounts())
def test_orders_never_overspend_or_oversell(account):
    positions, cash, terms = account
    trades = size_orders(positions, cash, terms)
    money = {name: Fraction(shares) * Fraction(positions[name].price) for name, shares in trades.items()}
    costs = sum(Fraction(positions[name].cost_rate) * abs(paid) for name, paid in money.items())
    left, value = (
        Fraction(cash) - sum(money.values()) - costs,
        Fraction(cash) + sum(worth(positions).values()),
    )
    reserve = Fraction(terms.cash_reserve) * value
    floor = reserve + Fraction(terms.least_cash) * (value - costs - reserve)
    assert left >= floor or all(shares < 0 for shares in trades.values())
    assert left >= floor or cash < reserve + Fraction(terms.least_cash) * (value - reserve)
    for name, shares in trades.items():
        assert not positions[name].is_halted
        assert shares > 0 or positions[name].may_short or -shares <= positions[name].shares
        assert abs(money[name]) >= terms.min_trade
        assert shares != 0
        assert terms.fractional or shares == int(shares)


@settings(max_examples=50)
@given(accounts(plain=True))
def test_no_affordable_rounding_is_nearer_the_target(account):
    assert_nearest_rounding(*account)


def small_accounts(count):
    """A few shares of each of five assets, where the roundings compete for the same cash."""
    draw = random.Random(0).randint
    for _ in range(count):
        parts = [draw(1, 9) for _ in range(5)]
        positions = {
            f"T{at}": Position(Decimal(draw(0, 3)), Decimal(draw(10, 150)), Decimal(part) / sum(parts))
            for at, part in enumerate(parts)
        }
        yield positions, Decimal(draw(0, 600))


def test_a_small_account_gets_the_nearest_rounding_and_not_the_greedy_one():
    for positions, cash in small_accounts(100):
        assert_nearest_rounding(positions, cash, Terms())


def test_cash_that_is_left_over_is_spent_only_once():
    for positions, cash in small_accounts(200):
        trades = size_orders(positions, cash, Terms(min_trade=Decimal(90)))
        assert sum(shares * positions[name].price for name, shares in trades.items()) <= cash


def assert_nearest_rounding(positions, cash, terms):
    value = Fraction(cash) + sum(worth(positions).values())
    prices = [Fraction(one.price) for one in positions.values()]
    targets = [Fraction(one.target) * value for one in positions.values()]

    def distance(values):
        return sum((have - want) ** 2 for have, want in zip(values, targets, strict=True))

    choices = [
        (math.floor(want / price) * price, math.ceil(want / price) * price)
        for want, price in zip(targets, prices, strict=True)
    ]
    best = min(distance(values) for values in itertools.product(*choices) if sum(values) <= value)
    after = list(worth(positions, size_orders(positions, cash, terms)).values())
    assert distance(after) <= best * (1 + 1e-9) + 1e-12
    assert all(abs(have - want) <= price for have, want, price in zip(after, targets, prices, strict=True))


def sized(rows, cash, cost_rate=0, smallest=0, **terms):
    """A row is the shares held, the price and the target."""
    alike = {"cost_rate": Decimal(str(cost_rate)), "smallest": Decimal(str(smallest))}
    positions = {
        name: Position(*(Decimal(str(cell)) for cell in row), may_short=row[2] < 0, **alike)
        for name, row in rows.items()
    }
    terms = {key: value if key == "fractional" else Decimal(str(value)) for key, value in terms.items()}
    return size_orders(positions, Decimal(str(cash)), Terms(**terms))


def test_the_last_cent_can_be_spent():
    assert sized({"A": (0, 0.1, 1), "B": (0, 5, 0)}, 0.3) == {"A": 3}


def test_fractions_reach_the_target_after_costs_and_the_reserve():
    trades = sized(
        {"A": (0, 30, 0.25), "B": (0, 70, 0.75)}, 10_100, cost_rate=0.01, cash_reserve=0.1, fractional=True
    )
    assert trades["A"] == 75
    assert float(trades["B"]) == pytest.approx(6750 / 70, abs=1e-6)


def test_a_sale_too_small_to_make_does_not_pay_for_a_purchase():
    rows = {"A": (54, 10, 0.45), "B": (34, 10, 0.25), "C": (0, 10, 0.3)}
    assert sized(rows, 120, min_trade=100) == {"C": 12}


def test_cash_freed_by_a_cancelled_purchase_goes_to_another():
    rows = {"A": (49, 10, 0.4), "B": (29, 10, 0.2), "C": (0, 10, 0.21), "D": (0, 10, 0.19)}
    assert sized(rows, 220, min_trade=150) == {"C": 21}


def test_a_debt_is_repaid_by_the_smallest_sale_allowed():
    trades = sized({"A": (50, 10, 0.5), "B": (50, 10, 0.5)}, -20, min_trade=100)
    assert list(trades.values()) == [-10]


def test_a_fraction_of_a_share_is_sold_only_if_fractions_are_allowed():
    rows = {"A": (10.5, 10, 0), "B": (0, 1, 1)}
    assert sized(rows, 0) == {"A": -10, "B": 100}
    assert sized(rows, 0, fractional=True) == {"A": Decimal("-10.5"), "B": 105}


def test_hundreds_of_positions_are_each_within_a_share():
    rows = {f"T{at}": (0, 20 + at * 37 % 500, 0.0025) for at in range(400)}
    trades = sized(rows, 1_000_000)
    assert sum(shares * rows[name][1] for name, shares in trades.items()) <= 1_000_000
    assert all(abs(trades[name] * price - 2500) < price for name, (_, price, _) in rows.items())


def test_a_position_is_rounded_up_to_its_smallest_size_and_another_makes_room():
    rows = {"A": (0, 30, 0.1), "B": (0, 1, 0.9)}
    assert sized(rows, 1000) == {"A": 3, "B": 900}
    assert sized(rows, 1000, smallest=0.1) == {"A": 4, "B": 880}
    assert sized({"A": (10, 30, 0.1), "B": (0, 1, 0.9)}, 700, smallest=0.1) == {"A": -6, "B": 880}


def test_a_short_is_not_rounded_below_its_smallest_size():
    rows = {"A": (-1, 30, -0.1), "B": (0, 1, 1.1)}
    assert sized(rows, 1030, least_cash=-0.5)["A"] == -2
    assert sized(rows, 1030, least_cash=-0.5, smallest=0.1)["A"] == -3


def test_a_dear_share_is_rounded_to_the_nearest_whatever_the_smallest_size():
    assert sized({"A": (0, 90, 0.1), "B": (0, 1, 0.9)}, 1000, smallest=0.1)["A"] == 1


def test_smallest_sizes_give_way_to_the_cash():
    trades = sized({"A": (0, 30, 0.5), "B": (0, 30, 0.5)}, 1000, smallest=0.5)
    assert sorted(trades.values()) == [16, 17]


def test_the_others_are_sized_around_a_halted_position():
    halted = Position(Decimal(50), Decimal(10), Decimal("0.5"), cost_rate=Decimal("0.5"), is_halted=True)
    other = Position(Decimal(0), Decimal(1), Decimal("0.5"), cost_rate=Decimal("0.25"))
    assert size_orders({"A": halted, "B": other}, Decimal(500), Terms()) == {"B": 400}


@pytest.mark.parametrize(("least_cash", "shares"), [(0.5, 400), (-1, 1000)])
def test_the_least_cash_is_a_share_of_the_value_after_costs(least_cash, shares):
    """At 50% costs, 400 shares leave 400 of 800 in cash, and 1,000 leave -500 of 500."""
    assert sized({"A": (0, 1, 1 - least_cash)}, 1000, cost_rate=0.5, least_cash=least_cash) == {"A": shares}


def test_costs_count_the_trades_and_not_the_positions():
    """Selling 625 and buying 375 costs 250, which leaves 750 to be split in half."""
    trades = sized({"A": (100, 10, 0.5), "B": (0, 1, 0.5)}, 0, cost_rate=0.25, fractional=True)
    assert list(map(float, trades.values())) == pytest.approx([-62.5, 375], abs=1e-5)


def test_only_a_fractional_order_must_be_worth_a_cent():
    assert sized({"A": (10, 0.001, 1)}, 0.005, fractional=True) == {}
    assert sized({"A": (10, 0.001, 1)}, 0.005) == {"A": 5}


def test_a_purchase_just_under_min_trade_is_rounded_up_to_it():
    assert sized({"A": (0, 10, 0.095), "B": (0, 100, 0.905)}, 1000, min_trade=100) == {"A": 10, "B": 9}


def test_purchases_that_must_shrink_all_shrink_by_the_same_sum():
    """A and B cannot sell 100 each, so the 500 in cash must do for purchases of 300 and 400."""
    rows = {"A": (25, 10, 0.15), "B": (25, 10, 0.15), "C": (0, 1, 0.3), "D": (0, 1, 0.4)}
    assert sized(rows, 500, min_trade=150) == {"C": 200, "D": 300}


def test_a_cancelled_purchase_pays_for_another_and_its_costs():
    rows = {"A": (49, 10, 0.4), "B": (29, 10, 0.2), "C": (0, 1, 0.22), "D": (0, 1, 0.18)}
    assert sized(rows, 202, min_trade=150, cost_rate=0.01) == {"C": 200}


def test_two_shortfalls_share_what_a_cancelled_purchase_leaves():
    """Each purchase shrinks by 50, which takes E under min_trade. C and D then have 60 to spare between them."""
    rows = {"A": (170, 1, 0.05), "B": (170, 1, 0.05), "C": (0, 1, 0.3), "D": (0, 1, 0.4), "E": (0, 1, 0.2)}
    assert sized(rows, 660, min_trade=150) == {"C": 300, "D": 360}
