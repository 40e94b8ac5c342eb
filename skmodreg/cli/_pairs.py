"""The superpositions and the metrics that ``skmodreg forecast`` knows by name."""

import warnings
from collections.abc import Callable
from typing import Any

import click

METHODS = ("parallel", "accumulation")
METRICS = ("mse", "mae", "mape", "skill")
MEMBERS = (
    "mean",
    "naive",
    "ma",
    "seasonal",
    "smoothing",
    "holt-winters",
    "calendar",
    "kernel",
    "croston",
    "willemain",
    "histogram",
    "ssa",
    "ar",
    "arima",
    "sarima",
)


def make_metric(name: str | None) -> Any:
    """Return the metric of that name, or None for the default."""
    from sktime.performance_metrics import forecasting as metrics

    from ..forecasting import SkillScore

    kinds = (
        metrics.MeanSquaredError,
        metrics.MeanAbsoluteError,
        metrics.MeanAbsolutePercentageError,
        SkillScore,
    )
    return None if name is None else kinds[METRICS.index(name)]()


def make_pairs(
    texts: tuple[str, ...], method: str | None, scoring: Any, sp: int, holidays: str | None
) -> dict[str, Any]:
    """Return the forecasters that texts such as ``ma:7+arima:1,0,1`` describe, by name."""
    from ..forecasting import SuperpositionForecaster

    named = {}
    for text in texts:
        base, has_residual, residual = text.lower().partition("+")
        if not has_residual:
            named[text] = _member(base, sp, holidays, is_base=True)
            continue
        members = _member(base, sp, holidays, True), _member(residual, sp, holidays, False)
        for each in [method] if method else METHODS:
            named[f"{text} ({each})"] = SuperpositionForecaster(*members, each, scoring=scoring)
    return named


def _member(text: str, sp: int, holidays: str | None, is_base: bool) -> Any:
    name, _, arguments = text.strip().partition(":")
    if name not in MEMBERS:
        raise click.UsageError(f"--pair has no '{name}'. Join two of {', '.join(MEMBERS)} by +.")
    if name in ("seasonal", "sarima") and sp == 1:
        raise click.UsageError(f"--pair {name} needs a season: give --period.")
    build, defaults = _recipes(sp, holidays, is_base)[name]
    numbers = arguments.split(",") if arguments else []
    if len(numbers) not in (0, len(defaults)) or not all(n.strip().isdecimal() for n in numbers):
        example = f"{name}:{','.join(map(str, defaults))}" if defaults else name
        raise click.UsageError(f"--pair cannot read '{text}'. Write it like {example}.")
    return build(*(map(int, numbers) if numbers else defaults))


def _recipes(
    sp: int, holidays: str | None, is_base: bool
) -> dict[str, tuple[Callable[..., Any], tuple[int, ...]]]:
    """Return how each member is made from its numbers, and their defaults."""
    import statsmodels.tools.sm_exceptions  # noqa: F401
    from sktime.forecasting.sarimax import SARIMAX

    from .. import forecasting

    # Where the search for an ARIMA model starts says nothing of its result. This has to follow the
    # import, which puts statsmodels' own filters first. The class of the warning varies by release.
    warnings.filterwarnings("ignore", ".* starting ", UserWarning)
    average, smoothing = forecasting.MovingAverageForecaster, forecasting.SmoothingForecaster
    # Errors have no trend, so their model takes no differences.
    order = (1, 1, 1) if is_base else (1, 0, 1)
    seasonal_order = (0, 1, 1, sp) if is_base else (1, 0, 0, sp)
    return {
        "mean": (average, ()),
        "naive": (lambda: average(1), ()),
        "ma": (average, (sp if sp > 1 else 5,)),
        "seasonal": (lambda cycles: average(cycles * sp, sp), (3,)),
        "smoothing": (smoothing, ()),
        "holt-winters": (lambda: smoothing(trend=True, damping=0.95, sp=sp), ()),
        "calendar": (lambda: forecasting.CalendarRegressionForecaster(holidays=holidays), ()),
        "kernel": (forecasting.KernelForecaster, (10,)),
        "croston": (forecasting.CrostonForecaster, ()),
        "willemain": (lambda: forecasting.WillemainForecaster(random_state=0), ()),
        "histogram": (forecasting.HistogramForecaster, ()),
        "ssa": (forecasting.SSAForecaster, ()),
        "ar": (forecasting.AutoregressiveForecaster, (2,)),
        "arima": (lambda *order: SARIMAX(order), order),
        "sarima": (lambda *order: SARIMAX(order, seasonal_order, trend="n"), order),
    }
