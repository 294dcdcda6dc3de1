import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskcop import InputError, scenario_count
from riskcop.scenarios import variance_bounds

RETURNS = np.random.default_rng(0).normal(0, [0.01, 0.02, 0.03], (300, 3)) @ np.triu(np.ones((3, 3)))


def enough(count, variance, accuracy):
    return count / math.log(math.log(count)) >= 2 * variance / accuracy**2


@given(st.floats(1e-5, 0.1), st.sampled_from(["eigenvalue", "tight"]), st.floats(1, 3))
def test_the_count_is_the_smallest_that_meets_the_bound(accuracy, bound, gross):
    covariance = np.cov(RETURNS.T)
    variance = (
        gross**2 * (np.linalg.eigvalsh(covariance) if bound == "eigenvalue" else np.diag(covariance)).max()
    )
    count = scenario_count(RETURNS, accuracy, bound=bound, max_gross=gross)
    assert enough(count, variance, accuracy)
    assert count == 16 or not enough(count - 1, variance, accuracy)


@pytest.mark.parametrize(("confidence", "count"), [(0.9, 500), (0.99, 5000), (0.999, 50_000)])
def test_the_highest_level_keeps_fifty_tail_scenarios(confidence, count):
    assert scenario_count(RETURNS, 0.5, confidence=confidence) == count


def test_with_more_assets_than_rows_the_eigenvalue_is_ledoit_and_wolfs():
    generator = np.random.default_rng(1)
    returns = generator.normal(size=(25, 60)) + generator.normal(size=(25, 1))
    centred = returns - returns.mean(axis=0)
    sample = centred.T @ centred / 25
    target = np.trace(sample) / 60 * np.eye(60)
    noise = sum(np.sum((np.outer(row, row) - sample) ** 2) for row in centred) / 25**2
    share = noise / np.sum((sample - target) ** 2)
    expected = np.linalg.eigvalsh((1 - share) * sample + share * target)[-1] * 25 / 24
    assert variance_bounds(returns).eigenvalue == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "keywords", [{"accuracy": 0}, {"bound": "loose"}, {"confidence": 0.05}, {"max_gross": 0.5}]
)
def test_bad_arguments_are_named(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        scenario_count(RETURNS, **keywords)
