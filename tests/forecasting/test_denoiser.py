import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from sktime.forecasting.naive import NaiveForecaster
from sktime.utils.estimator_checks import check_estimator

from skmodreg.decomposition import denoise
from skmodreg.forecasting import DenoisingTransformer


def test_check_estimator():
    check_estimator(DenoisingTransformer, raise_exceptions=True, verbose=False)


def test_each_column_is_denoised_and_pipelines_work():
    values = np.random.default_rng(0).normal(size=(40, 2)).cumsum(axis=0)
    table = pd.DataFrame(values, pd.period_range("2020-01", periods=40, freq="M"), ["a", "b"])
    slopes = DenoisingTransformer(derivative=1, time_unit="year").fit_transform(table)
    assert_allclose(slopes["b"], 12 * denoise(values[:, 1], derivative=1))
    forecast = (DenoisingTransformer() * NaiveForecaster()).fit(table["a"]).predict(fh=[1])
    assert_allclose(forecast, denoise(values[:, 0])[-1])


def test_a_pipeline_is_updated_by_one_row():
    values = np.random.default_rng(0).normal(size=(40, 2)).cumsum(axis=0)
    y = pd.DataFrame(values, pd.period_range("2020-01", periods=40, freq="M"), ["a", "b"])
    pipeline = (DenoisingTransformer() * NaiveForecaster()).fit(y["a"][:38])
    pipeline.update(y["a"][38:39], update_params=False).update(y["a"][39:])
    assert_allclose(pipeline.predict([1]), denoise(values[:, 0])[-1])

    past, last = (part.T.stack().to_frame("y") for part in (y[:39], y[39:]))
    denoiser = DenoisingTransformer().fit(past).update(last)
    assert_allclose(denoiser.transform(last)["y"], [denoise(column)[-1] for column in values.T])


def test_missing_values_stay_missing():
    y = pd.Series(np.arange(20.0) ** 2).mask(np.arange(20) == 7)
    slopes = DenoisingTransformer(derivative=1).fit_transform(y)
    assert_allclose(slopes, 2 * np.sqrt(y), atol=1e-6)
