"""The forecasters that the automatic choice tries."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from sktime.forecasting.base import BaseForecaster

from ..._typing import Ints
from ..engine import Panel
from ..members import (
    AutoregressiveForecaster,
    CrostonForecaster,
    HistogramForecaster,
    KernelForecaster,
    MovingAverageForecaster,
    SmoothingForecaster,
    SSAForecaster,
)
from ..metrics import favoured_quantile
from ._superposition import SuperpositionForecaster

_ENOUGH_TO_ESTIMATE = 60

Forecasters = Iterator[BaseForecaster]


def describe(forecaster: BaseForecaster) -> str:
    """Name a forecaster on one line, by the parameters that differ from their defaults."""
    defaults, params = forecaster.get_param_defaults(), forecaster.get_params(deep=False)
    changed = {
        name: describe(value)
        if isinstance(value, BaseForecaster)
        else " ".join(repr(value).split())
        for name, value in params.items()
        if name not in defaults or repr(value) != repr(defaults[name])
    }
    if isinstance(forecaster, SuperpositionForecaster):
        members = f"{changed.pop('base_forecaster')} + {changed.pop('residual_forecaster')}"
        options = ", ".join(f"{name}={text}" for name, text in changed.items())
        return f"[{members}, {options}]" if options else f"[{members}]"
    options = ", ".join(f"{name}={text}" for name, text in changed.items())
    return f"{type(forecaster).__name__.removesuffix('Forecaster')}({options})"


def read_candidates(candidates: Any) -> dict[str, BaseForecaster]:
    """Return copies of the user's candidates by name, with each tuple spelled out."""
    if not isinstance(candidates, list | tuple | Mapping) or not candidates:
        raise ValueError(f"candidates must be a list or dict of forecasters, got {candidates!r}.")
    items = (
        candidates.items() if isinstance(candidates, Mapping) else ((None, c) for c in candidates)
    )
    named = {}
    for name, item in items:
        if isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str):
            name, item = item
        members = item if isinstance(item, tuple) and len(item) == 2 else (item,)
        if not all(isinstance(member, BaseForecaster) for member in members):
            raise TypeError(f"A candidate must be a forecaster or a tuple of two, got {item!r}.")
        variants = {"": item}
        if len(members) == 2:
            variants = {" (base alone)": members[0]} | {
                f" ({method})": SuperpositionForecaster(members[0], members[1], method)
                for method in ("parallel", "accumulation")
            }
        for suffix, each in variants.items():
            named[describe(each) if name is None else f"{name}{suffix}"] = each.clone()
    return named


def default_candidates(
    panel: Panel, instances: Ints, periods: tuple[int, ...], scoring: Any
) -> list[BaseForecaster]:
    """Return the candidates that suit these instances, the simplest first, since they win ties."""
    y = panel.y[instances]
    length = int((panel.stop - panel.starts())[instances].max())
    periods = tuple(period for period in periods if 2 * period <= length)
    found = [*_levels(length), *_trends(), *_corrected_levels(length)]
    if ((y == 0).sum(axis=2) > 0.2 * np.isfinite(y).sum(axis=2)).any():
        found += [CrostonForecaster(), *(CrostonForecaster(alpha, "sba") for alpha in (0.1, 0.2))]
    if periods:
        is_positive = (np.nanmin(y, axis=2) > 0).any()
        forms = ["additive", "multiplicative"][: 1 + is_positive]
        found += _seasonal(periods, length, forms)
    if panel.X is not None:
        found += _regressions(periods)
    level = 0.5 if scoring is None else favoured_quantile(scoring, y)
    if abs(level - 0.5) > 0.07:
        found += _tilted(periods, level)
    return found


def _levels(length: int) -> Forecasters:
    yield MovingAverageForecaster()
    for window in (1, 3, 6, 12, 24):
        if window < length:
            yield MovingAverageForecaster(window)
    for alpha in (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8):
        yield SmoothingForecaster(alpha, initial="mean")
    yield KernelForecaster(12)
    yield KernelForecaster(24)
    yield MovingAverageForecaster(24, statistic="median")


def _trends() -> Forecasters:
    """Yield drift and damped trends."""
    for alpha in (1.0, 0.8, 0.6, 0.3):
        for beta, damping in ((0.0, 1.0), (0.0, 0.98), (0.15, 1.0), (0.1, 0.95), (0.3, 0.9)):
            yield SmoothingForecaster(alpha, True, beta, damping, initial="mean")
    yield SmoothingForecaster(0.05, True, 0.0, initial="mean")


def _corrected_levels(length: int) -> Forecasters:
    last = MovingAverageForecaster(1)
    for alpha in (1.0, 0.7, 0.4):
        level = SmoothingForecaster(alpha, initial="mean")
        yield SuperpositionForecaster(level, MovingAverageForecaster(), "accumulation")
        yield SuperpositionForecaster(level, SmoothingForecaster(0.2, initial="mean"))
        yield SuperpositionForecaster(
            level, SmoothingForecaster(0.2, initial="mean"), "accumulation"
        )
    if length >= _ENOUGH_TO_ESTIMATE:
        yield AutoregressiveForecaster(2)
        yield SSAForecaster(12)
        yield SuperpositionForecaster(last, AutoregressiveForecaster(2))
        slow = SmoothingForecaster(0.05, initial="mean")
        yield SuperpositionForecaster(slow, AutoregressiveForecaster(2, False, "huber"))


def _seasonal(periods: tuple[int, ...], length: int, forms: list[str]) -> Forecasters:
    long = periods[-1]
    profiles = [MovingAverageForecaster(cycles * long, long) for cycles in (1, 2, 4)]
    profiles.append(MovingAverageForecaster(5 * long, long, "median"))
    if len(periods) == 2:
        profiles.append(MovingAverageForecaster(long, periods[0]))
    yield from profiles
    yield MovingAverageForecaster(sp=long)
    yield SuperpositionForecaster(profiles[0], SmoothingForecaster(0.1), "accumulation")

    # Slow gains leave errors that persist, and a correction is there to forecast those.
    gammas: list[Any] = [(0.05, 0.1), (0.2, 0.3)] if len(periods) == 2 else [0.1, 0.3]
    smoothing = partial(SmoothingForecaster, sp=periods, initial="mean")
    slow = [
        smoothing(alpha, gamma=gamma, seasonal=form)
        for form, alpha, gamma in product(forms, (0.02, 0.1), gammas)
    ]
    if len(periods) == 2:
        slow.append(smoothing(0.05, sp=periods[0], gamma=0.1))
    yield from slow
    for form, alpha, gamma in product(forms, (0.2, 0.5, 0.8), gammas):
        yield smoothing(alpha, gamma=gamma, seasonal=form)
        yield smoothing(alpha, True, 0.0, gamma=gamma, seasonal=form)
    for form, alpha in product(forms, (0.2, 0.5)):
        yield smoothing(alpha, True, 0.1, 0.9, gamma=gammas[0], seasonal=form)

    for lags in _residual_lags(periods):
        if length >= 2 * long + lags[-1] + 15 * len(lags):
            for base in (*profiles[1:], *slow):
                yield SuperpositionForecaster(base, AutoregressiveForecaster(lags, False, "huber"))


def _residual_lags(periods: tuple[int, ...]) -> list[list[int]]:
    """Return the latest lags with those about the short period, and with those of each period."""
    short = periods[0]
    near = {1, 2, 3, short - 1, short, short + 1} if len(periods) == 2 else {1, 2}
    return [sorted(near), sorted({1, 2, *periods, *(period + 1 for period in periods)})]


def _regressions(periods: tuple[int, ...]) -> Forecasters:
    """Yield a regression on X, alone and with its errors forecast."""
    regression = AutoregressiveForecaster(0)
    yield regression
    yield AutoregressiveForecaster([1, *periods])
    for residual in (
        AutoregressiveForecaster(1, False),
        SmoothingForecaster(0.3, initial="mean"),
        SmoothingForecaster(0.3, True, 0.0, initial="mean"),
        *([SmoothingForecaster(0.1, sp=periods, gamma=0.1, initial="mean")] if periods else []),
    ):
        yield SuperpositionForecaster(regression, residual)


def _tilted(periods: tuple[int, ...], level: float) -> Forecasters:
    """Yield forecasts that lean to the cheaper side of an asymmetric loss: to this quantile."""
    lean = partial(HistogramForecaster, "quantile", round(level, 3), window_length=200)
    yield lean()
    yield lean(decay=0.95)
    for alpha, trend in product((0.05, 0.2, 0.7), (False, True)):
        base = SmoothingForecaster(alpha, trend, 0.0, sp=periods or 1, gamma=0.1, initial="mean")
        yield SuperpositionForecaster(base, lean(), "accumulation")
