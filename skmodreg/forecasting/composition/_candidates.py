"""The forecasters that the automatic choice tries."""

import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from sktime.forecasting.base import BaseForecaster

from ..._typing import Ints
from ..engine import ArrayModel, Panel
from ..members import (
    AutoregressiveForecaster,
    CrostonForecaster,
    HistogramForecaster,
    KernelForecaster,
    LocalLevelForecaster,
    MovingAverageForecaster,
    OptimizedThetaForecaster,
    SmoothingForecaster,
    SSAForecaster,
    as_model,
)
from ..metrics import favoured_quantile
from ._seasons import is_intermittent
from ._superposition import SuperpositionForecaster

_ENOUGH_TO_ESTIMATE = 60
#: The backtest of a short series is too small to choose by. These members suit most series and
#: start from these weights, which were set on the M1 and Tourism competitions.
_STANDING = {LocalLevelForecaster: 0.55, OptimizedThetaForecaster: 0.15}
_STANDING_WITHOUT_SEASON = {LocalLevelForecaster: 0.45, OptimizedThetaForecaster: 0.3}
# On a longer series or period those two members are slow, and the backtest is large enough.
_MAX_LENGTH, _MAX_PERIOD = 2000, 60
#: A seasonal series of up to this length does as well with a third of the candidates.
_SHORT = 200

Forecasters = Iterator[BaseForecaster]


def describe(forecaster: BaseForecaster) -> str:
    """Name a forecaster on one line, by the parameters that differ from their defaults."""
    defaults, params = forecaster.get_param_defaults(), forecaster.get_params(deep=False)
    changed = {
        name: _describe_value(value)
        for name, value in params.items()
        if name not in defaults or repr(value) != repr(defaults[name])
    }
    if isinstance(forecaster, SuperpositionForecaster):
        members = f"{changed.pop('base_forecaster')} + {changed.pop('residual_forecaster')}"
        options = ", ".join(f"{name}={text}" for name, text in changed.items())
        return f"[{members}, {options}]" if options else f"[{members}]"
    options = ", ".join(f"{name}={text}" for name, text in changed.items())
    return f"{type(forecaster).__name__.removesuffix('Forecaster')}({options})"


def _describe_value(value: Any) -> str:
    if isinstance(value, BaseForecaster):
        return describe(value)
    return "<table>" if hasattr(value, "columns") else " ".join(repr(value).split())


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


@dataclass(frozen=True)
class Candidates:
    """Named forecasters with their models.

    `standing` gives, by position, the prior weight of those that take part in the average whatever
    their rank. The leaders of the backtest share the rest. `calendar` is the position and the
    prior weight of the calendar regression, which is weighed against all the others together.
    At the next position is the same regression with a forecast of its errors.
    """

    named: dict[str, BaseForecaster]
    models: list[ArrayModel]
    standing: dict[int, float]
    calendar: tuple[int, float] | None = None

    @classmethod
    def of(cls, named: dict[str, BaseForecaster]) -> "Candidates":
        """Return candidates of which none has a standing weight."""
        return cls(named, [as_model(each, "candidates") for each in named.values()], {})


@dataclass(frozen=True)
class _Traits:
    """All that the default candidates depend on."""

    periods: tuple[int, ...]
    windows: tuple[int, ...]
    residual_lags: tuple[tuple[int, ...], ...]
    can_estimate: bool
    is_positive: bool
    has_zeros: bool
    has_X: bool
    quantile: float | None
    has_standing_members: bool
    is_short: bool


def default_candidates(
    panel: Panel,
    instances: Ints,
    periods: tuple[int, ...],
    scoring: Any,
    calendar: tuple[BaseForecaster, float] | None,
) -> Candidates:
    """Return the candidates that suit these instances, the simplest first, since they win ties."""
    y, length = panel.y[instances], int(panel.lengths[instances].max())
    has_zeros = is_intermittent(y)
    level = 0.5 if scoring is None else favoured_quantile(scoring, y)
    is_cheap = length <= _MAX_LENGTH and len(periods) < 2 and sum(periods) <= _MAX_PERIOD
    # Beside a calendar regression, a few others do as well on a long series as the whole list.
    is_brief = calendar is not None and len(periods) == 1 and length > _SHORT
    has_standing_members = is_cheap and not is_brief and bool(has_zeros.mean() < 0.5)
    traits = _Traits(
        periods,
        tuple(window for window in (1, 3, 6, 12, 24) if window < length),
        tuple(_residual_lags(periods, length)) if periods else (),
        can_estimate=length >= _ENOUGH_TO_ESTIMATE,
        is_positive=bool((np.nanmin(y, axis=2) > 0).any()),
        has_zeros=bool(has_zeros.any()),
        has_X=panel.X is not None,
        quantile=round(level, 3) if abs(level - 0.5) > 0.07 else None,
        has_standing_members=has_standing_members,
        is_short=is_brief or (has_standing_members and bool(periods) and length <= _SHORT),
    )
    stored, models, standing = _build(traits)
    named = pickle.loads(stored)
    if calendar is None:
        return Candidates(named, models, standing)
    member, prior = calendar
    errors = AutoregressiveForecaster(sorted({1, 2, *periods[:1]}), False, "huber")
    pair = SuperpositionForecaster(member, errors)
    added = Candidates.of({describe(each): each for each in (member, pair)})
    weighed = (len(models), prior) if traits.quantile is None else None
    return Candidates(named | added.named, models + added.models, standing, weighed)


@lru_cache(maxsize=64)
def _build(traits: _Traits) -> tuple[bytes, list[ArrayModel], dict[int, float]]:
    """Make the candidates once: building and naming them takes longer than a short backtest.

    Models are immutable. The forecasters are pickled, so that each fit gets copies of its own.
    """
    periods = traits.periods
    forms = ["additive", "multiplicative"] if traits.is_positive else ["additive"]
    if traits.is_short:
        found = [*_few(periods, forms, traits.can_estimate)]
    else:
        found = [*_levels(traits.windows), *_trends(), *_corrected_levels(traits.can_estimate)]
    if traits.has_zeros:
        found += [CrostonForecaster(), *(CrostonForecaster(alpha, "sba") for alpha in (0.1, 0.2))]
    if periods and not traits.is_short:
        found += _seasonal(periods, traits.residual_lags, forms)
    if traits.has_X:
        found += _regressions(periods)
    if traits.quantile is not None:
        found += _quantile_forecasters(periods, traits.quantile)
    standing = {}
    if traits.has_standing_members:
        for kind, weight in (_STANDING if periods else _STANDING_WITHOUT_SEASON).items():
            # They ignore X and forecast the mean, so otherwise they compete like the rest.
            if not traits.has_X and traits.quantile is None:
                standing[len(found)] = weight
            found.append(kind(*periods))
    candidates = Candidates.of({describe(each): each for each in found})
    return pickle.dumps(candidates.named), candidates.models, standing


def _few(periods: tuple[int, ...], forms: list[str], can_estimate: bool) -> Forecasters:
    """Yield a few of each kind, for a short series with one season."""
    (sp,), smoothing = periods, partial(SmoothingForecaster, initial="mean")
    yield from map(MovingAverageForecaster, (None, 1, sp))
    yield from map(smoothing, (0.1, 0.3, 0.5, 0.8))
    for alpha, (beta, damping) in product((0.8, 0.3), ((0.0, 1.0), (0.1, 0.95))):
        yield smoothing(alpha, True, beta, damping)
    yield from (smoothing(alpha, True, 0.0) for alpha in (1.0, 0.05))
    profiles = [MovingAverageForecaster(window, sp) for window in (sp, 2 * sp, 4 * sp, None)]
    yield from profiles
    for form in forms:
        seasonal = partial(smoothing, sp=sp, seasonal=form)
        yield seasonal(0.1, gamma=0.3)
        for alpha, trend in product((0.2, 0.5, 0.8), (False, True)):
            yield seasonal(alpha, trend, 0.0 if trend else "auto", gamma=0.3)
        yield from (seasonal(alpha, True, 0.1, 0.9, gamma=0.1) for alpha in (0.2, 0.5))
    yield SuperpositionForecaster(profiles[0], smoothing(0.1))
    if can_estimate:
        yield SuperpositionForecaster(profiles[2], AutoregressiveForecaster(1, False))


def _levels(windows: tuple[int, ...]) -> Forecasters:
    yield MovingAverageForecaster()
    yield from map(MovingAverageForecaster, windows)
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


def _corrected_levels(can_estimate: bool) -> Forecasters:
    last = MovingAverageForecaster(1)
    for alpha in (1.0, 0.7, 0.4):
        level = SmoothingForecaster(alpha, initial="mean")
        yield SuperpositionForecaster(level, MovingAverageForecaster(), "accumulation")
        yield SuperpositionForecaster(level, SmoothingForecaster(0.2, initial="mean"))
        yield SuperpositionForecaster(
            level, SmoothingForecaster(0.2, initial="mean"), "accumulation"
        )
    if can_estimate:
        yield AutoregressiveForecaster(2)
        yield SSAForecaster(12)
        yield SuperpositionForecaster(last, AutoregressiveForecaster(2))
        slow = SmoothingForecaster(0.05, initial="mean")
        yield SuperpositionForecaster(slow, AutoregressiveForecaster(2, False, "huber"))


def _seasonal(
    periods: tuple[int, ...], residual_lags: tuple[tuple[int, ...], ...], forms: list[str]
) -> Forecasters:
    long = periods[-1]
    profiles = [MovingAverageForecaster(cycles * long, long) for cycles in (1, 2, 4)]
    profiles.append(MovingAverageForecaster(5 * long, long, "median"))
    if len(periods) == 2:
        profiles.append(MovingAverageForecaster(long, periods[0]))
    yield from profiles
    yield MovingAverageForecaster(sp=long)
    yield SuperpositionForecaster(profiles[0], SmoothingForecaster(0.1), "accumulation")

    # Slow smoothing leaves errors that persist, and a correction is there to forecast those.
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

    for lags, base in product(residual_lags, (*profiles[1:], *slow)):
        yield SuperpositionForecaster(base, AutoregressiveForecaster(list(lags), False, "huber"))


def _residual_lags(periods: tuple[int, ...], length: int) -> Iterator[tuple[int, ...]]:
    """Yield the latest lags with those about the short period, and with those of each period."""
    short = periods[0]
    near = {1, 2, 3, short - 1, short, short + 1} if len(periods) == 2 else {1, 2}
    for lags in (near, {1, 2, *periods, *(period + 1 for period in periods)}):
        if length >= 2 * periods[-1] + max(lags) + 15 * len(lags):
            yield tuple(sorted(lags))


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


def _quantile_forecasters(periods: tuple[int, ...], level: float) -> Forecasters:
    """Yield forecasters of the quantile at this level, which an asymmetric loss favours."""
    quantile = partial(HistogramForecaster, "quantile", level, window_length=200)
    yield quantile()
    yield quantile(decay=0.95)
    for alpha, trend in product((0.05, 0.2, 0.7), (False, True)):
        base = SmoothingForecaster(alpha, trend, 0.0, sp=periods or 1, gamma=0.1, initial="mean")
        yield SuperpositionForecaster(base, quantile(), "accumulation")
