"""The filters, the noise level and the search for periods answer as in every release."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from skmodreg import decomposition
from tests.releases.recording import ITERATIVE, RTOL, recorded_cases, result_of
from tests.releases.samples import DATES, cycles, growth_and_cycle, sample

CALLS = {
    "technical_trend": ("technical_trend", {"period": 7.3}),
    "technical_trend_straight": ("technical_trend", {"period": 6, "curvature": False}),
    "remove_trend": ("remove_trend", {"lag": 4}),
    "remove_trend_logarithmic": ("remove_trend", {"lag": 3, "method": "logarithmic"}),
    "amplitude_trend": ("amplitude_trend", {"period": 7.3}),
    "amplitude_trend_squared": ("amplitude_trend", {"period": 7.3, "method": "squared"}),
    "amplitude_trend_denoise": ("amplitude_trend", {"period": 7.3, "smoother": "denoise"}),
    "noise_level": ("noise_level", {}),
    "denoise": ("denoise", {}),
    "denoise_derivative": ("denoise", {"derivative": 1, "noise": 0.5}),
    "shift_function": ("shift_function", {"max_lag": 15}),
    "find_periods": ("find_periods", {"n_periods": 2}),
    "find_periods_range": ("find_periods", {"min_period": 3, "max_period": 8, "degree": 0}),
    "find_periods_fourier": ("find_periods", {"n_periods": 2, "method": "fourier"}),
    "find_periods_shift": ("find_periods", {"method": "shift"}),
}


def call(function, keywords, form):
    trend = cycles if function in ("find_periods", "shift_function") else growth_and_cycle
    X, y, _ = sample(trend, form)
    if form in DATES:
        y = pd.Series(y, DATES[form])
    elif form == "unsorted":
        keywords = {**keywords, "t": X["time"].to_numpy()}
    result = getattr(decomposition, function)(y, **keywords)
    # Every third value keeps the record short, and includes the first and the last.
    return (
        result
        if np.ndim(result) == 0 or len(result) < 20
        else result.take([*range(0, len(result) - 1, 3), -1])
    )


CASES = {
    f"{name}-{form}": partial(call, *arguments, form)
    for name, arguments in CALLS.items()
    for form in ("plain", "unsorted", "quarterly", "daily_zoned")
}


@pytest.mark.parametrize(("release", "name"), recorded_cases("decomposition"))
def test_a_function_answers_as_recorded(release, name, as_recorded):
    rtol = ITERATIVE if name.startswith("find_periods") else RTOL
    as_recorded(release, "decomposition", name, result_of(CASES[name]), rtol)
