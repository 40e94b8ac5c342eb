"""The detector and the monitor find the changes that they found in every release."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from skmodreg.detection import BreakMonitor
from skmodreg.detection import StructuralBreakDetector as Detector
from tests.releases.recording import ITERATIVE, RTOL, recorded_cases, result_of
from tests.releases.samples import DATES, STEPS, bends, jumps, lifted, sample, units

JUMPS = pd.Series(sample(jumps).y)
DETECTIONS = {
    "auto": (Detector(), JUMPS),
    "two": (Detector(2), JUMPS),
    "bends": (Detector(2, kinds="bend", scale="log"), pd.Series(sample(bends).y)),
    "shifts": (Detector(2, kinds="shift", min_segment=12), JUMPS),
    "missing": (Detector(2), JUMPS.mask(JUMPS.index.isin([3, 17]))),
    "outliers": (Detector(2), pd.Series(sample(jumps, "outliers").y)),
    "season": (Detector(2, periods=6), JUMPS + 2 * np.sin(2 * np.pi * STEPS / 6)),
    "counts": (Detector(2, loss="poisson"), (10 * JUMPS).round()),
    **{form: (Detector(2), JUMPS.set_axis(index)) for form, index in DATES.items()},
}


def detect(detector, series):
    detector = detector.clone().fit(series)
    return {
        "predict": detector.predict(series),
        "transform": np.ravel(detector.transform(series)),
        "predict_another": detector.predict(series[8:]),
        "breaks_": detector.regressor_.breaks_,
    }


def monitored(form="plain"):
    series = pd.Series(sample(lifted).y, DATES.get(form))
    monitor = BreakMonitor(horizon=20).fit(series[:30])
    monitor.update_predict(series[30:])
    return monitor


CASES = {
    **{name: partial(detect, *arguments) for name, arguments in DETECTIONS.items()},
    "columns": lambda: Detector(2).fit_predict(units()[1]),
    "monitor": lambda: monitored().alarms_,
    "monitor-monthly": lambda: monitored("monthly").alarms_,
}


@pytest.mark.parametrize(("release", "name"), recorded_cases("detection"))
def test_a_detection_is_as_recorded(release, name, as_recorded):
    rtol = ITERATIVE if name.startswith(("monitor", "columns")) else RTOL
    as_recorded(release, "detection", name, result_of(CASES[name]), rtol)
