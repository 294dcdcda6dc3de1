import numpy as np
import pytest
from scipy import stats
from statsmodels.api import OLS

from riskcop.backtest import statistics


def test_kupiec_accepts_the_published_range():
    # Kupiec's non-rejection regions at 5%, as tabulated in Jorion's "Value at Risk": 4 < N < 17 and 37 < N < 65.
    for confidence, accepted in [(0.99, range(5, 17)), (0.95, range(38, 65))]:
        assert [n for n in range(200) if statistics.kupiec(n, 1000, confidence) >= 0.05] == list(accepted)


def test_the_traffic_light_is_basels_table():
    zones = [statistics.traffic_light(breaches, 250, 0.99) for breaches in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_christoffersen_is_the_g_test_of_the_transition_table():
    breached = np.random.default_rng(0).random(400) < 0.1
    breached[100:104] = True
    table = stats.contingency.crosstab(breached[:-1], breached[1:]).count
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue
    assert statistics.christoffersen(breached) == pytest.approx(expected)


def test_zero_breaches():
    assert statistics.kupiec(0, 250, 0.99) == pytest.approx(stats.chi2.sf(-500 * np.log(0.99), 1))
    assert statistics.christoffersen(np.zeros(250, bool)) == 1
    assert statistics.traffic_light(0, 3, 0.99) == "green"
    assert statistics.acerbi_szekely(np.zeros(250), np.ones(250), np.full(250, 1.2), 0.975)[0] == 1


def test_z2_and_fz0_by_hand():
    losses, var, cvar = np.array([0.01, 0.03, -0.02, 0.05]), np.full(4, 0.02), np.full(4, 0.04)
    assert statistics.acerbi_szekely(losses, var, cvar, 0.75)[0] == pytest.approx(
        1 - (0.75 + 1.25) / (4 * 0.25)
    )
    assert statistics.fz0(losses, var, cvar, 0.75) == pytest.approx(
        np.array([0, 1, 0, 3]) + 0.5 + np.log(0.04) - 1
    )


def normal_forecasts(periods, confidence):
    var = stats.norm.ppf(confidence)
    return np.full(periods, var), np.full(periods, stats.norm.pdf(var) / (1 - confidence))


def test_z2_rejects_near_the_published_threshold():
    # Acerbi and Székely give -0.70 as the 5% point for 250 days at 97.5%.
    var, cvar = normal_forecasts(250, 0.975)
    losses = np.r_[np.full(10, cvar[0] * 1.7 * 6.25 / 10), np.zeros(240)]
    z2, p_value = statistics.acerbi_szekely(losses, var, cvar, 0.975)
    assert z2 == pytest.approx(-0.7)
    assert p_value == pytest.approx(0.05, abs=0.012)


@pytest.mark.parametrize("error", [(0.8, 1), (1.2, 1), (1, 0.8), (1, 1.3)])
def test_fz0_is_least_for_the_truth(error):
    losses = stats.norm.ppf((np.arange(50_000) + 0.5) / 50_000)
    var, cvar = normal_forecasts(len(losses), 0.975)
    wrong = statistics.fz0(losses, var * error[0], cvar * error[1], 0.975)
    assert statistics.fz0(losses, var, cvar, 0.975).mean() < wrong.mean()


def test_diebold_mariano_is_a_newey_west_t_test():
    differences = np.convolve(np.random.default_rng(1).normal(0.02, 1, 900), np.ones(3))
    fit = OLS(differences, np.ones(len(differences))).fit(cov_type="HAC", cov_kwds={"maxlags": 9})
    assert statistics.diebold_mariano(differences) == pytest.approx(fit.pvalues[0])


def christoffersen_size(periods, tail):
    """The exact rejection rate, by counting the sequences that have each number of breaches and of runs."""
    from math import comb

    size = 0.0
    for breaches in range(1, 60):
        for runs in range(1, breaches + 1):
            for starts, ends in [(0, 0), (0, 1), (1, 0), (1, 1)]:
                calm, calm_runs = periods - breaches, runs + 1 - starts - ends
                table = np.array([[calm - calm_runs, runs - starts], [runs - ends, breaches - runs]])
                expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
                if (
                    calm_runs
                    and 2 * sum(table[table > 0] * np.log(table[table > 0] / expected[table > 0])) > 3.841459
                ):
                    ways = comb(breaches - 1, runs - 1) * comb(calm - 1, calm_runs - 1)
                    size += ways * tail**breaches * (1 - tail) ** calm
    return size


def test_true_forecasts_are_rejected_as_often_as_each_tests_size():
    periods, confidence, trials = 500, 0.95, 3000
    var, cvar = normal_forecasts(periods, confidence)
    rejections = []
    for losses in np.random.default_rng(2).normal(size=(trials, periods)):
        breached = losses > var
        rejections.append(
            [
                statistics.kupiec(breached.sum(), periods, confidence) < 0.05,
                statistics.traffic_light(breached.sum(), periods, confidence) != "green",
                statistics.christoffersen(breached) < 0.05,
                statistics.acerbi_szekely(losses, var, cvar, confidence)[1] < 0.05,
            ]
        )
    counts, binomial = np.arange(periods + 1), stats.binom(periods, 0.05)
    ratio = 2 * (stats.binom.logpmf(counts, periods, counts / periods) - binomial.logpmf(counts))
    sizes = [
        binomial.pmf(counts[rejected]).sum() for rejected in (ratio > 3.841459, binomial.cdf(counts) >= 0.95)
    ]
    sizes += [christoffersen_size(periods, 0.05), 0.05]
    assert np.mean(rejections, axis=0) == pytest.approx(sizes, abs=3 * np.sqrt(0.06 / trials))
