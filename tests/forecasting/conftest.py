import pytest

#: What sktime's own code warns of while it runs its checks, whatever the forecaster.
SKTIME_WARNINGS = [
    "ignore:Forecasters' predict_proba requires skpro",
    "ignore:PeriodIndex.is_full is deprecated",
    "ignore:Sorting by default when concatenating all DatetimeIndex",
    "ignore:A future version of pandas will return a BaseOffset",
]
#: The checks fit trends to short random series that happen to be positive.
BELOW_ZERO = "ignore:The values have always been positive, but the forecast falls below 0"


def pytest_itemcollected(item):
    if item.name.startswith("test_check_estimator"):
        item.add_marker(pytest.mark.filterwarnings(*SKTIME_WARNINGS, BELOW_ZERO))
