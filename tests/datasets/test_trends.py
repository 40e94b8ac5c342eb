import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kurtosis

from skmodreg.datasets import load_oil_imports, make_broken_trend


def test_the_oil_series_is_the_printed_table():
    X, y = load_oil_imports(return_X_y=True)
    assert X["year"].tolist() == list(range(1973, 2005))
    assert y[[0, 11, 31]].tolist() == [6556.145, 5436.982, 13145.09]


def test_the_trend_has_the_slopes_and_breaks_that_it_reports():
    X, y, truth = make_broken_trend(200, 3, noise=0, return_truth=True, random_state=0)
    hinges = np.maximum(X - np.append(0, truth["breakpoints"]), 0)
    assert_allclose(hinges @ np.diff(truth["slopes"], prepend=0), y, atol=1e-12)
    assert_array_equal(y, make_broken_trend(200, 3, noise=0, random_state=0)[1])


def test_the_noise_is_as_asked():
    _, y = make_broken_trend(
        50_000, slopes=[0], noise=2, autocorrelation=0.5, tail_df=6, random_state=0
    )
    assert y.std() == pytest.approx(2, rel=0.03)
    assert np.corrcoef(y[1:], y[:-1])[0, 1] == pytest.approx(0.5, abs=0.02)
    assert kurtosis(y) > 1


@pytest.mark.parametrize(
    "parameters",
    [{"breakpoints": [50, 20]}, {"breakpoints": [5], "slopes": [1]}, {"noise": -1}, {"tail_df": 2}],
)
def test_bad_parameters_are_named(parameters):
    with pytest.raises(ValueError, match=list(parameters)[-1]):
        make_broken_trend(**parameters)
