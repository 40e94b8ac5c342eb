import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def bent():
    """60 years with bends at 1978 and 2002, under noise of deviation 1."""
    year = np.arange(1960.0, 2020.0)
    trend = np.interp(year, [1960, 1978, 2002, 2019], [0, 18, 6, 23])
    return pd.DataFrame({"year": year}), trend + np.random.default_rng(0).normal(size=60)
