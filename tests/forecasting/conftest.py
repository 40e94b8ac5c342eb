import pytest

#: What sktime's own code warns of while it runs its checks, whatever the forecaster.
SKTIME_WARNINGS = [
    "ignore:Forecasters' predict_proba requires skpro",
    "ignore:PeriodIndex.is_full is deprecated",
    "ignore:Sorting by default when concatenating all DatetimeIndex",
    "ignore:A future version of pandas will return a BaseOffset",
]


def pytest_itemcollected(item):
    if item.name.startswith("test_check_estimator"):
        item.add_marker(pytest.mark.filterwarnings(*SKTIME_WARNINGS))
