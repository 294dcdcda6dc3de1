import pickle

import numpy as np
import pandas as pd
import pytest

from riskcop.copula import ECBC
from riskcop.errors import InputError
from tests.copula.textbook import correlated

DATA = pd.DataFrame(correlated(30, 3), columns=["MSFT", "AAPL", "KO"])
COPULA = ECBC(DATA, {"KO": 3, "AAPL": 5, "MSFT": 9})
PLAIN = ECBC(DATA.to_numpy(), [9, 5, 3])


def test_labels_that_go_in_come_out():
    assert COPULA.degrees.to_dict() == {"MSFT": 9, "AAPL": 5, "KO": 3}
    draws = COPULA.sample(5, seed=0, upper={"AAPL": 0.1})
    assert list(draws) == list(DATA)
    assert (draws.to_numpy() == PLAIN.sample(5, seed=0, upper=[1, 0.1, 1])).all()
    assert COPULA.pairwise_kendall_tau().loc["KO", "AAPL"] == PLAIN.pairwise_kendall_tau()[2, 1]
    assert ECBC(DATA, COPULA.degrees[::-1]).degrees.equals(COPULA.degrees)


def test_points_are_matched_by_label_and_keep_their_index():
    points = pd.DataFrame({"KO": [0.1, 0.4], "MSFT": [0.9, 0.5], "AAPL": [0.3, 0.6]}, index=["a", "b"])
    expected = PLAIN.cdf([[0.9, 0.3, 0.1], [0.5, 0.6, 0.4]])
    assert COPULA.cdf(points).to_dict() == {"a": expected[0], "b": expected[1]}
    assert COPULA.cdf(points.loc["a"]) == pytest.approx(expected[0])
    assert COPULA.pdf(points)["b"] == pytest.approx(PLAIN.pdf([0.5, 0.6, 0.4]))


def test_the_pmf_is_indexed_by_the_degree_itself():
    labelled, plain = ECBC.fit(DATA), ECBC.fit(DATA.to_numpy())
    assert labelled.posterior.pmf.idxmax().equals(labelled.degrees)
    assert labelled.posterior.pmf.sum().to_numpy() == pytest.approx(1)
    assert (plain.posterior.pmf.argmax(axis=1) == plain.degrees).all()
    assert plain.posterior.pmf @ np.arange(plain.posterior.pmf.shape[1]) == pytest.approx(
        plain.posterior.mean
    )
    assert COPULA.posterior is None


def test_a_pickled_copula_is_smaller_than_its_data_and_draws_the_same():
    data = correlated(300, 12)
    copula = ECBC.fit(data)
    draws = copula.sample(2000, seed=0)
    assert len(pickle.dumps(copula)) < data.nbytes
    assert (pickle.loads(pickle.dumps(copula)).sample(2000, seed=0) == draws).all()


def test_changing_the_arguments_or_the_results_leaves_the_copula_alone():
    data, degrees = DATA.to_numpy(copy=True), np.array([9.0, 5, 3])
    copula = ECBC(data, degrees)
    data[:], degrees[:], copula.degrees[:] = 0, 1, 1
    assert copula.spearman_rho() == PLAIN.spearman_rho()


def test_repr_says_the_size_and_the_degrees():
    assert repr(COPULA) == "<ECBC: 30 observations of 3 variables, fixed degrees 3 to 9>"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ECBC(DATA[["KO"]], 3).spearman_rho(), "at least 2 columns"),
        (lambda: ECBC.fit(DATA[["KO"]]).kendall_tau(), "at least 2 columns"),
        (lambda: ECBC.fit(DATA[:1]), "at least 2 rows"),
        (lambda: ECBC(DATA.mask(DATA > 2), 3), "must be finite"),
        (lambda: ECBC(DATA, 0), "degrees, MSFT: the value is 0"),
        (lambda: ECBC(DATA, [2, 2.5, 2]), "AAPL: the value is 2.5. It must be a whole number"),
        (lambda: ECBC(DATA, [2, 2]), "each of 3 columns"),
        (lambda: ECBC(DATA, "equal"), "ECBC.fit"),
        (lambda: ECBC(DATA, {"KO": 2, "AAPL": 2}), "no value for MSFT"),
        (lambda: COPULA.probability(upper={"APPL": 0.1}), "Did you mean AAPL"),
        (lambda: COPULA.probability(upper=pd.Series([0.1, 0.2], ["KO", "KO"])), "KO more than once"),
        (lambda: COPULA.probability(upper={"KO": 5}), "KO: the value is 5. It must be a quantile"),
        (lambda: COPULA.probability(upper={"KO": np.nan}), "KO: the value is nan"),
        (lambda: COPULA.probability(0.6, 0.4), "at most the upper bound"),
        (lambda: PLAIN.probability(upper={"KO": 0.1}), "the columns are 0, 1, 2"),
        (lambda: COPULA.cdf(DATA), "quantiles from 0 to 1, not observations"),
        (lambda: COPULA.cdf([0.5, 0.5]), "3 coordinates"),
        (lambda: COPULA.cdf(["a", "b", "c"]), "only numbers"),
        (lambda: COPULA.sample(1e4), "size is 10000.0"),
        (lambda: COPULA.sample(-1), "size is -1"),
        (lambda: COPULA.sample(5, seed=-1), "seed is -1"),
        (lambda: COPULA.lower_tail_concentration(0), "strictly between 0 and 1"),
    ],
)
def test_bad_input_is_refused_with_what_was_seen(call, message):
    with pytest.raises(InputError, match=message):
        call()
