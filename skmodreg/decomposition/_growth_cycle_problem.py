"""The searches that the parameters of a `GrowthCycleDecomposition` call for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._core import Season, TrainingData
from .._typing import Floats
from ..regression.growth import BoundedGrowthTrend, GrowthComponent, growth_sample
from ._chain import Chain
from ._cycle_search import CycleSearch, Split
from ._period_search import PeriodSearch, frequency_band
from ._rates import check_rates, growth_rates
from ._season import FoundSeason, Pattern

_TREND_PARAMETERS = (
    "curve",
    "baseline",
    "limit",
    "criterion",
    "time_column",
    "time_unit",
    "time_origin",
)
#: A cycle this near to a harmonic, in cycles over the data, may have been taken for it.
_MAIN_LOBE = 2.0


@dataclass(frozen=True)
class GrowthCycleProblem:
    """What to fit, given the parameters of a `GrowthCycleDecomposition`."""

    params: Bunch

    def solve(self, data: TrainingData, search: PeriodSearch) -> Split:
        """Find the seasons, and then the trend and the cycles beside them."""
        found = self._find_season(data, self.params.season)
        if not isinstance(self.params.season, str):
            return self._run(data, search, found)
        if not search.is_automatic:  # The user has said which sinusoids the formula is to hold.
            return replace(self._run(data, search, FoundSeason()), found=found)
        split = self._run(data, search, found)
        return split if self._on_rates else self._review_season(data, search, split)

    def growth(self) -> GrowthComponent:
        """Return the trend, unfitted.

        The last rates are the least accurate, and a curve that took off to follow them would
        make the series explode. So a curve of rates must slow down.
        """
        trend = BoundedGrowthTrend(**{name: self.params[name] for name in _TREND_PARAMETERS})
        return GrowthComponent(trend, must_slow_down=self._on_rates)

    def chain(self, data: TrainingData, z: Floats, season: Season, free: bool) -> Chain:
        """Return the steps that fit z with a season, and with cycles of `free` or given periods."""
        params, axis = self.params, data.scaling.axis
        growth = self.growth().with_params(time_column=0, time_origin=axis.origin)
        band = frequency_band(data.t, axis, params.min_period, params.max_period)
        columns = growth_sample(data).covariates
        return Chain(data.t, z, data.w, columns, growth, band, free, params.amplitude, season)

    @property
    def _on_rates(self) -> bool:
        return bool(self.params.on == "rates")

    def _find_season(self, data: TrainingData, periods: Any) -> FoundSeason:
        if not self._on_rates:
            return FoundSeason.of(data, data.scaling.y_scale * growth_sample(data).net_y, periods)
        check_rates(data)
        return FoundSeason.of(data, np.log(data.values), periods)

    def _run(self, data: TrainingData, search: PeriodSearch, found: FoundSeason) -> Split:
        """Fit the trend and the cycles beside some seasons."""
        z, season, least_amplitude, log_pattern = data.values, found.needed, 0.0, Pattern()
        if self._on_rates:
            log_pattern, season = Pattern.fit(season, data.t, np.log(z), data.w), Season()
            logs = np.log(z) - log_pattern(data.t)
            z, least_amplitude = growth_rates(data, logs, self.params.noise)
        chain = self.chain(data, z, season, free=search.given is None)
        chain = replace(chain, taken=tuple(found.whole.frequencies))
        # Unlike y, z is not scaled.
        search = replace(search, criterion=replace(search.criterion, floor=0.0, y_scale=1.0))
        joint = self.params.trend_from == "data"
        return CycleSearch(
            chain, search, data, found, joint, self._on_rates, least_amplitude, log_pattern
        ).run()

    def _review_season(self, data: TrainingData, search: PeriodSearch, split: Split) -> Split:
        """Take a free cycle for a season, or the reverse, where the whole fit tells better.

        The season wins unless the free cycle is clearly better.
        """
        cycles, found = split.cycles, split.found
        missed = found.missed_periods(data, split.fit.frequencies)
        if missed := [period for period in missed if cycles.allows_period(split.fit, period)]:
            return self._run(data, search, self._find_season(data, [*found.whole.periods, *missed]))
        if split.fit.pattern and found.n_strong <= search.max_periods + 1:
            rival = self._run(data, search, FoundSeason())
            distances = np.abs(rival.fit.frequencies[:, None] - found.needed.frequencies)
            # Several cycles about one harmonic are a season whose size changes.
            has_stand_in = np.sum(distances < _MAIN_LOBE, axis=0).max() == 1
            if has_stand_in and cycles.is_clearly_better(rival.fit, split.fit):
                return rival
        return split
