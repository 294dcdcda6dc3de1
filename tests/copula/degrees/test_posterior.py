import json

import numpy as np
import pandas as pd
import pytest
from scipy import special
from threadpoolctl import threadpool_limits

from riskcop.copula import ECBC
from riskcop.copula.degrees import gibbs, likelihood, posterior, two_columns
from riskcop.copula.degrees.prior import log_prior
from riskcop.copula.ranks import Ranks
from tests.copula import textbook
from tests.copula.textbook import correlated

pytestmark = pytest.mark.filterwarnings("error")


def distance(fitted, joint):
    """The largest total variation distance between a fitted marginal and the enumerated one."""
    highest = len(joint)
    pmf = np.pad(fitted.pmf, ((0, 0), (0, highest)))[:, 1 : highest + 1]
    exact = [np.moveaxis(joint, axis, 0).reshape(highest, -1).sum(axis=1) for axis in range(joint.ndim)]
    return np.abs(pmf[: joint.ndim] - exact).sum(axis=1).max() / 2


@pytest.mark.parametrize("n", [2, 3, 100, 5000])
def test_prior_is_the_shifted_poisson_averaged_over_its_exponent(n):
    degrees = np.arange(1, int(1.5 * n ** (2 / 3)) + 10)
    assert np.exp(log_prior(degrees, n)) == pytest.approx(textbook.prior(degrees, n), rel=1e-7, abs=0)
    assert np.isfinite(log_prior(np.array([40 * n + 1000]), n)).all()


def test_means_match_the_reference_on_the_grid_and_by_the_sampler(shared):
    for case in json.loads((shared / "reference/degree_posterior.json").read_text()):
        exact = ECBC.fit(case["ranks"]).posterior
        assert exact.mean == pytest.approx(case["exact_mean"], abs=1e-3)
        assert exact.mode.tolist() == case["exact_mode"]
        # A constant column leaves the others' posterior as it is, but takes the sampler for any d.
        sampled = ECBC.fit(np.column_stack([case["ranks"], np.zeros(100)])).posterior
        assert sampled.monte_carlo_error > 0
        assert sampled.mean[:2] == pytest.approx(case["exact_mean"], abs=0.15)


def test_the_papers_ten_stocks_get_the_papers_degrees(shared):
    prices = pd.read_csv(shared / "data/prices/nasdaq10_2018_2019_close.csv", index_col=0)
    copula = ECBC.fit(np.log(prices.loc[:"2019-12-30"]).diff().dropna())
    assert copula.degrees.between(204, 212).all()
    assert copula.posterior.converged


@pytest.mark.parametrize("pruned", [False, True])
@pytest.mark.parametrize("decimals", [12, 0])
def test_two_columns_match_enumeration(monkeypatch, pruned, decimals):
    if pruned:
        monkeypatch.setattr(posterior, "MOST_OBSERVATIONS", 0)
    data = correlated(60, 2).round(decimals)
    fitted, joint = ECBC.fit(data).posterior, textbook.joint_posterior(data, 70)
    assert distance(fitted, joint) < 1e-4
    assert fitted.probability_equal == pytest.approx(joint.trace(), rel=1e-3)
    assert fitted.converged and fitted.monte_carlo_error == 0


@pytest.mark.parametrize(
    "data",
    [
        correlated(30, 3),
        correlated(30, 3).round(),
        correlated(30, 2)[:, [0, 0, 1]],
        correlated(15, 3)[np.random.default_rng(0).integers(15, size=30)],
        correlated(3, 3),
    ],
    ids=["continuous", "tied", "identical columns", "repeated rows", "three rows"],
)
def test_the_sampler_matches_enumeration(data):
    fitted, joint = ECBC.fit(data).posterior, textbook.joint_posterior(data, 42)
    assert distance(fitted, joint) < 0.015
    assert fitted.probability_equal == pytest.approx(np.einsum("iii", joint), rel=0.15)
    assert fitted.converged


def test_the_equal_prior_matches_enumeration():
    data, degrees = correlated(20, 3).round(1), np.arange(1, 61)
    logs = [textbook.log_likelihood(data, [m] * 3) for m in degrees] + np.log(textbook.prior(degrees, 20))
    copula = ECBC.fit(data, equal=True)
    assert distance(copula.posterior, special.softmax(logs)) < 1e-4
    assert copula.degrees.tolist() == [degrees[logs.argmax()]] * 3
    assert copula.posterior.probability_equal == 1


@pytest.mark.parametrize("cached", [0, 10**8])
@pytest.mark.parametrize(("d", "decimals"), [(2, 12), (4, 12), (4, 1), (5, 0), (12, 12)])
def test_pruning_keeps_the_likelihood_within_its_tolerance(monkeypatch, d, decimals, cached):
    monkeypatch.setattr(likelihood, "_CACHED", cached)
    data = correlated(150, d, noise=0.4).round(decimals)
    data[:40, 0] = 0
    rows = likelihood.Rows.of(Ranks.of(data))
    pruned = likelihood.Likelihood(rows, np.array([50, 61, 75, 170]), [slice(0, 4)] * d)
    assert sum(np.isfinite(block.log_weights).sum() for block in pruned.blocks) < 0.8 * 150**2
    degrees, values = pruned.along_diagonal()
    constant = rows.counts @ np.log(rows.counts / 150)
    expected = [textbook.log_likelihood(data, [m] * d) for m in degrees]
    assert values + constant == pytest.approx(expected, abs=likelihood.TOLERANCE)


@pytest.mark.parametrize("kind", ["continuous", "zeros", "repeated rows"])
def test_two_long_columns_keep_the_likelihood_within_its_tolerance(kind):
    data = correlated(300, 2, noise=0.6)
    if kind == "zeros":
        data[:15, 0] = data[10:25, 1] = 0
    if kind == "repeated rows":
        data = data[np.random.default_rng(0).integers(300, size=300)]
    rows, degrees = likelihood.Rows.of(Ranks.of(data)), [np.arange(50, 90), np.arange(55, 85)]
    assert two_columns.has_few_ties(rows, [89, 84])
    places = (np.array([0, 39, 7, 20, 21, 33]), np.array([0, 29, 25, 14, 3, 16]))
    expected = [textbook.log_likelihood(data, (50 + a, 55 + b)) for a, b in zip(*places, strict=True)]
    for grid, tolerance in (
        (two_columns.on_rungs(rows, degrees, 1e-3), 1e-3),
        (two_columns.on_windows(rows, degrees, two_columns.FAINT_SHARE), 2e-3),
        (two_columns.on_windows(rows, degrees, two_columns.FINER_FAINT_SHARE), 2e-4),
    ):
        assert np.ptp(grid[places] - expected) < tolerance


def test_a_close_call_between_two_modes_is_settled_more_finely(monkeypatch):
    data = correlated(220, 2)
    usual = ECBC.fit(data).posterior.mean
    monkeypatch.setattr(two_columns, "FAINT_SHARE", 0.01)
    assert ECBC.fit(data).posterior.mean != pytest.approx(usual, abs=0.002)
    monkeypatch.setattr(posterior, "_CLOSE_CALL", 0.5)
    assert ECBC.fit(data).posterior.mean == pytest.approx(usual, abs=0.002)


def test_far_apart_rows_give_each_degree_the_posterior_of_its_own_terms():
    data, degrees = correlated(50, 40), np.arange(1, 71)
    own = [np.log(textbook.kernel(data[:, 0], m).diagonal()).sum() for m in degrees]
    expected = special.softmax(own + np.log(textbook.prior(degrees, 50)))
    fitted = ECBC.fit(data).posterior
    assert fitted.mean == pytest.approx(degrees @ expected, abs=1e-3)
    assert fitted.probability_equal == pytest.approx((expected**40).sum(), rel=1e-2, abs=0)


def test_a_column_beside_a_constant_one_keeps_the_prior():
    data = np.column_stack([np.arange(1000), np.zeros(1000)])
    assert distance(ECBC.fit(data).posterior, textbook.prior(np.arange(1, 201), 1000)) < 1e-4


def test_a_fit_depends_on_the_seed_and_the_ranks_alone():
    data = correlated(40, 3).round(1)
    first = ECBC.fit(data, seed=3).posterior.pmf
    assert (ECBC.fit(np.exp(data[::-1]), seed=3).posterior.pmf == first).all()
    assert ECBC.fit(data, seed=4).posterior.mean != pytest.approx(first @ np.arange(first.shape[1]), abs=1e-9)


def test_a_fit_is_the_same_on_any_number_of_threads():
    pmfs = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            pmfs.append(ECBC.fit(correlated(150, 2)).posterior.pmf)
    assert (pmfs[0] == pmfs[1]).all()


def test_windows_that_miss_the_posterior_are_widened_or_reported(monkeypatch):
    data = correlated(40, 3)
    expected = ECBC.fit(data, equal=True).posterior.mean
    monkeypatch.setattr(posterior, "locate", lambda rows, equal: (np.array([12]), np.array([24])))
    widened = ECBC.fit(data, equal=True).posterior
    assert widened.converged and widened.mean == pytest.approx(expected, abs=0.01)
    monkeypatch.setattr(posterior, "_MOST_WIDENINGS", 0)
    assert not ECBC.fit(data, equal=True).posterior.converged


def test_chains_that_disagree_are_reported(monkeypatch):
    def stuck(chains, column, rng):
        return np.eye(len(chains.log_conditional(column)[0]))[chains.state[column]]

    monkeypatch.setattr(gibbs.Chains, "step", stuck)
    monkeypatch.setattr(gibbs, "_MOST_SWEEPS", 3)
    fitted = ECBC.fit(correlated(20, 3)).posterior
    assert not fitted.converged and fitted.monte_carlo_error > 0.2
