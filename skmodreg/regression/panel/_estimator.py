"""Regression of many series on trends that change at the same dates."""

import warnings
from dataclasses import replace
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import r2_score
from sklearn.utils import Bunch, Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ..._core import (
    BasePanelRegressor,
    Layout,
    Message,
    Parameter,
    TrainingData,
    as_table,
    check_option,
    counted,
    listed,
    prepare,
    refuse_std,
    warn_ignored,
    warn_too_few,
)
from ..._stats import DEVIANCES, LINKS
from ..._typing import Floats
from ...solvers.changes import is_ramp
from ...solvers.panel import covariate_errors, estimate
from ...solvers.runtime import Budget
from ..structural import StructuralBreakRegression, check_data, check_parameters, read_space
from ._analysis import NAMED, PanelAnalysis
from ._input import Cells, split_codes
from ._result import PanelResult

#: Below this many times, the summary warns that a change is hard to show.
_FEW_TIMES = 10


class PanelBreakRegression(BasePanelRegressor):
    """When many series changed together, by how much, and which of them moved.

    Each *unit*, such as a country, a patient or a sensor, follows the trend of
    `StructuralBreakRegression`, and all change at the same dates. Units may start late, end early,
    have gaps and differ in their noise. A passing shock that they share is noise, not a change.
    Read more in :doc:`/methods/panels`.

    Parameters
    ----------
    n_breakpoints : int or "auto", default="auto"
        The number of changes. A given number is fitted by least squares, with a free slope unless
        `slope` says otherwise, and sets no value aside.
    group_column : int, str or None, default=None
        The column of X that names each row's unit, in a long table. Without it, y has a column a
        unit, and NaN where a value is missing.
    shared : {"dates", "trend", "all"}, default="dates"
        What the units have in common. With "dates", each has its own level, slope, season and
        sizes of the changes. With "trend" it has only its own level, and with "all" nothing.
    kinds : str or list of {"bend", "shift", "both", "ramp"}, default=all four
        The kinds of change to search for. A change is of one kind in all units.
    slope : {"auto", "flat", "free"}, default="auto"
        Whether the trends have a slope before the first change.
    scale : {"auto", "linear", "log"}, default="auto"
        Whether to fit y or its logarithm, on which changes are percentages.
    periods : "auto", None, float, Timedelta or list of them, default="auto"
        The lengths of the seasons, in ``time_unit_``. "auto" looks for them in the units' mean.
    loss : {"squared_error", "poisson", "binomial"}, default="squared_error"
        As in `StructuralBreakRegression`: counts have their exposures or trials in `sample_weight`.
    time_limit : float or None, default=60
        Seconds for the search. After them the best fit so far is returned, with a warning.
    time_column : int or str, default=0
        The column of X that holds numbers or dates; by default the first that is not the unit.
        The other columns enter linearly, with one effect for all units.
    time_unit : str, default="auto"
        For dates, what slopes are per and periods are in.
    time_origin : number or date, default=None
        Where ``scaling_`` counts time from.

    Attributes
    ----------
    changes_ : DataFrame
        A row a change: its ``start``, the last time before it; its ``end``, the first time at which
        it is complete; its ``kind``; the average unit's ``level_change``, which is its move beyond
        what the earlier slope would have given, and ``slope_change``, both on ``scale_``; and
        ``n_moved``, the number of units that clearly moved.
    unit_changes_ : DataFrame
        A row for each ``change`` (its row in ``changes_``) and ``unit``: the sizes that the unit's
        own values show, whatever is `shared`; their standard errors; a ``pvalue``, given the date;
        and whether it ``moved``, at a false discovery rate of 5%. NaN where its values cannot tell.
    breakpoints_ : ndarray or Index
        The start of each change, and the end of each ramp.
    n_breakpoints_ : int
        Their number.
    segments_ : DataFrame
        The average unit's trend between the changes: ``start``, ``end``, ``start_value``,
        ``end_value`` and ``slope``, on ``scale_`` and with the covariates at their means.
    units_ : Index
        The names of the units.
    outliers_ : DataFrame
        The ``unit`` and the ``time`` of each value that was set aside.
    scale_ : {"linear", "log", "logit"}
        The scale of the fit.
    periods_ : ndarray
        The lengths of the seasons, shortest first.
    covariate_coef_ : ndarray
        The effects of the other columns on ``scale_``. That of a column which is constant within
        each unit, such as a treatment, is its effect on the units' levels.
    objective_ : float
        The weighted sum of squared residuals on ``scale_``, or the deviance, without the outliers.
    optimal_ : bool
        False: the search is local.
    time_unit_ : str or None
        What slopes are per, if time is dates.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X had any.

    See Also
    --------
    skmodreg.inference.compare_trends : Whether a few trends are parallel, or identical.
    skmodreg.plotting.PanelDisplay : The units together.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skmodreg import PanelBreakRegression
    >>> X = pd.DataFrame({"year": range(1980, 2020)})
    >>> noise = np.random.default_rng(0).normal(size=(40, 4))
    >>> y = pd.DataFrame(noise + (X.to_numpy() > 2004) * [4, -4, 0, 0], columns=list("abcd"))
    >>> model = PanelBreakRegression().fit(X, y)
    >>> model.changes_[["start", "kind", "n_moved"]]
        start   kind  n_moved
    0  2004.0  shift        2
    >>> model.unit_changes_.query("moved")["unit"].tolist()
    ['a', 'b']
    """

    _result: PanelResult

    def __init__(
        self,
        n_breakpoints: int | str = "auto",
        *,
        group_column: int | str | None = None,
        shared: str = "dates",
        kinds: Any = ("bend", "shift", "both", "ramp"),
        slope: str = "auto",
        scale: str = "auto",
        periods: Any = "auto",
        loss: str = "squared_error",
        time_limit: float | None = 60,
        time_column: int | str = 0,
        time_unit: str = "auto",
        time_origin: Any = None,
    ) -> None:
        self.n_breakpoints = n_breakpoints
        self.group_column = group_column
        self.shared = shared
        self.kinds = kinds
        self.slope = slope
        self.scale = scale
        self.periods = periods
        self.loss = loss
        self.time_limit = time_limit
        self.time_column = time_column
        self.time_unit = time_unit
        self.time_origin = time_origin

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Find the shared changes, and each unit's sizes.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The time column, any `group_column`, and any covariates.
        y : array-like of shape (n_samples,) or (n_samples, n_units)
            The target. Rows of the same unit and time are averaged.
        sample_weight : array-like of shape (n_samples,) or that of y, default=None
            Precisions on the scale of the fit; for counts, exposures or numbers of trials.

        Returns
        -------
        self : PanelBreakRegression
            The fitted model.
        """
        check_option("shared", self.shared, ["dates", "trend", "all"])
        check_parameters(params := Bunch(**self.for_one_unit().get_params()))
        if self.__sklearn_is_fitted__():
            del self.objective_
        data = self._read_panel(X, y, sample_weight)
        check_data(params, data)
        with Budget(self.time_limit, False) as budget:
            space, group = read_space(params, data), self._layout.group
            cells = Cells.of(self._params, data, group)
            found = estimate(cells.panel, space, budget)
            has_found_season = isinstance(self.periods, str) and cells.calendar.n_columns
            if has_found_season and not found.needs_season:
                cells = Cells.of(Bunch(**self._params | {"periods": None}), data, group)
                found = estimate(cells.panel, space, budget)
            timed_out = budget.expired
        self._store(PanelResult.of(found, cells, data, self.units_), data)
        if self.loss in DEVIANCES and self.scale != self.scale_:
            warn_ignored(
                self, ["scale"], "with ", Parameter("loss", self.loss), ", which has its own"
            )
        if timed_out:
            late = " was reached, so better breaks may exist. Raise it."
            message = Message(Parameter("time_limit", self.time_limit), late)
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        elif len(found.changes) < (space.size or 0) and not found.units.is_exact(found.noise):
            warn_too_few(Parameter("n_breakpoints", space.size), len(found.changes), data)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats:
        """Evaluate the fitted model.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`, at any times. A new unit is taken to be the average one.
        return_std : bool, default=False
            True is refused.

        Returns
        -------
        y : ndarray of shape (n_samples,) or (n_samples, n_units)
            In the units and the layout of the target.
        """
        refuse_std(return_std)
        check_is_fitted(self)
        validate_data(self, table := as_table(X), skip_check_array=True, reset=False)
        layout = self._layout
        values = self._predict_scaled(*self._scaling.transform(layout.coded(pd.DataFrame(table))))
        values = LINKS[self.scale_].inverse(values)
        return values.reshape(len(layout.units), -1).T if layout.is_wide else values

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the coefficient of determination; for a wide y, its mean over the units.

        Parameters
        ----------
        X, y, sample_weight : array-like
            As in `fit`. Missing values of a wide y are left out.

        Returns
        -------
        score : float
        """
        predicted = self.predict(X)
        if predicted.ndim == 1:
            return float(r2_score(y, predicted, sample_weight=sample_weight))
        values, w = self._layout.stacked(y, sample_weight, len(predicted))
        values, w = (one.reshape(-1, len(predicted)) for one in (values, w))
        units = zip(values, predicted.T, w, strict=True)
        scores = [r2_score(a, b, sample_weight=c) for a, b, c in units if np.count_nonzero(c) > 1]
        return float(np.mean(scores))

    def confidence_intervals(self, coverage: float = 0.95) -> pd.DataFrame:
        """Bound the dates, the average sizes and the covariates' effects.

        They allow for shocks that the units share, and for errors that one unit's rows share.

        Parameters
        ----------
        coverage : float, default=0.95
            The chance that each interval holds the true value.

        Returns
        -------
        intervals : DataFrame
            The ``estimate``, ``lower``, ``upper`` and ``standard_error`` of ``breakpoint_1``,
            ``level_change_1`` and ``slope_change_1`` of the first change, and so on; of the first
            slope, ``slope_1``; and of ``coef_`` and each covariate's name.
        """
        return PanelAnalysis.of(self, coverage=coverage).intervals

    def break_pvalues(self, n_resamples: int | str = "auto", random_state: Any = None) -> Floats:
        """Test each change, given the others, by resampling whole times.

        Parameters
        ----------
        n_resamples : int or "auto", default="auto"
            The most resamples for each change. "auto" is 199, and fewer above 50,000 values.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the resampling.

        Returns
        -------
        pvalues : ndarray of shape (n_changes,)
            One for each row of ``changes_``. They allow for the search for the date.
        """
        return PanelAnalysis.of(self, n_resamples=n_resamples, random_state=random_state).pvalues

    def summary(
        self, *, coverage: float = 0.95, n_resamples: int | str = "auto", random_state: Any = 0
    ) -> str:
        """Say in words what changed, when, in which units, and how sure that is.

        Parameters
        ----------
        coverage : float, default=0.95
            That of the intervals.
        n_resamples : int or "auto", default="auto"
            As in `break_pvalues`; 0 leaves the p-values out.
        random_state : int, RandomState, Generator or None, default=0
            Seeds the resampling.

        Returns
        -------
        summary : str
        """
        options = {"coverage": coverage, "n_resamples": n_resamples, "random_state": random_state}
        return "\n".join(PanelAnalysis.of(self, **options).lines())

    def fitted_table(self) -> pd.DataFrame:
        """Return the training data beside the fit.

        Returns
        -------
        table : DataFrame
            A row for each ``unit`` and ``time``: the ``observed`` and the ``fitted`` value, the
            ``trend`` without season and covariates, and whether the value is an ``outlier``.
        """
        check_is_fitted(self)
        return self._result.rows()

    def for_one_unit(self) -> StructuralBreakRegression:
        """Return the model of a single series that has these settings.

        Returns
        -------
        model : StructuralBreakRegression
            It is not fitted, and takes the time from column 0.
        """
        own = ("group_column", "shared", "time_column")
        params = {name: value for name, value in self._params.items() if name not in own}
        outliers = "auto" if isinstance(self.n_breakpoints, str) else None
        return StructuralBreakRegression(outliers=outliers, **params)

    def _read_panel(self, X: Any, y: Any, sample_weight: Any) -> TrainingData:
        """Check the input, record its columns, and return it as one long table."""
        validate_data(self, table := as_table(X), skip_check_array=True)
        table = pd.DataFrame(table)
        self._layout = layout = Layout.of(table, y, self.time_column, self.group_column)
        rows = layout.coded(table), *layout.stacked(y, sample_weight, len(table))
        data = prepare(*rows, layout.time, self.time_unit, self.time_origin)
        self._scaling, self.units_ = data.scaling, layout.units
        self.time_unit_ = data.scaling.axis.unit
        if self.time_unit_ is None:
            warn_ignored(self, ["time_unit"], "where the time column holds numbers")
        return data

    def _is_fitted_to(self, X: Any, y: Any, sample_weight: Any) -> bool:
        data, fitted = (other := clone(self))._read_panel(X, y, sample_weight), self._result.cells
        params = Bunch(**self._params | {"scale": self.scale_, "periods": None})
        if not data.scaling.matches(self._scaling):
            return False
        panels = Cells.of(params, data, other._layout.group).panel, fitted.panel
        new, old = ([one.y, one.covariates, one.grid.t, one.grid.w] for one in panels)
        return all(a.shape == b.shape and np.allclose(a, b) for a, b in zip(new, old, strict=True))

    def _store(self, result: PanelResult, data: TrainingData) -> None:
        found, panel, group = result.found, result.cells.panel, self._layout.group
        self.scale_, self.periods_ = result.cells.scale, result.cells.calendar.season.periods
        self.unit_changes_, self.segments_ = result.unit_changes(), result.segments()
        moved = self.unit_changes_["moved"].to_numpy().reshape(-1, len(result.units))
        self.changes_ = result.changes().assign(n_moved=moved.sum(axis=1))
        breaks = np.append(found.spans[:, 0], found.spans[is_ramp(found.changes), 1])
        self.breakpoints_, self.n_breakpoints_ = data.user_times(np.sort(breaks)), len(breaks)
        unit, time = np.nonzero(panel.grid.seen & ~found.panel.grid.seen)
        self.outliers_ = pd.DataFrame({"unit": result.units[unit], "time": result.data.times[time]})
        units = data.scaling.covariate_scale[data.scaling.sources != group]
        self.covariate_coef_ = np.nan_to_num(covariate_errors(found)[0]) / units
        self._notes, self.optimal_ = self._write_notes(result), False
        codes, covariates = split_codes(data, group, data.covariates)
        cells = result.cells.present.searchsorted(codes), data.distinct_t.searchsorted(data.t)
        w = data.w * data.weight_scale * found.panel.grid.seen[cells]
        y = data.values if self.loss in DEVIANCES else LINKS[self.scale_].forward(data.values)
        self.objective_ = panel.loss.value(y, result.link(data.t, covariates, codes), w)
        self._result = replace(result, found=replace(found))  # A copy drops the cached arrays.

    def _write_notes(self, result: PanelResult) -> list[str]:
        panel, notes = result.cells.panel, []
        grid, level = panel.grid, panel.grid.means(panel.y)[:, None]
        is_constant = np.abs((panel.y - level) * grid.seen).max(axis=1) <= panel.rounding
        for names, what in (
            (self.units_.delete(result.cells.present), "Without any value, and left out"),
            (result.units[grid.counts < 3], "Too short to show a change, with 1 or 2 times"),
            (result.units[is_constant & (grid.counts >= 3)], "Constant throughout"),
        ):
            notes += [f"{what}: {listed(names, NAMED)}."] * bool(len(names))
        if n_repeats := result.cells.n_repeats:
            text = f"Rows of the same unit and time were averaged ({counted(n_repeats, 'repeat')})."
            hint = " If a column names units, give it as ", Parameter("group_column"), "."
            notes.append(Message(text, *hint) if len(self.units_) == 1 else text)
        if n_missing := int((~grid.seen).sum()):
            notes.append(
                f"Of {grid.w.size:,} pairs of a unit and a time, {n_missing:,} had no value."
            )
        if len(grid.t) < _FEW_TIMES and self.n_breakpoints == "auto" and self.changes_.empty:
            doubt = "At so few times, a change of all units can hardly be told from a shock. "
            notes.append(Message(doubt, Parameter("n_breakpoints", 1), " fits one."))
        if len(outliers := self.outliers_):
            write = result.data.scaling.axis.format
            names = listed(
                outliers.itertuples(), NAMED, lambda row: f"{row.unit} at {write(row.time)}"
            )
            notes.append(f"{counted(len(outliers), 'outlier')} set aside: {names}.")
        return notes

    def _predict_scaled(self, t: Floats, covariates: Floats) -> Floats:
        """Return the fit on ``scale_``. The unit is among the covariates."""
        codes, covariates = split_codes(self._result.data, self._layout.group, covariates)
        return self._result.link(t, covariates, codes)

    def _transform(self, X: Any) -> NoReturn:
        raise TypeError(
            "This takes the model of one series. For a PanelBreakRegression there are "
            "confidence_intervals, break_pvalues, its method summary, and PanelDisplay."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
