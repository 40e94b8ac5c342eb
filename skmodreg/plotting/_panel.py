"""Many series together, with the changes that they share."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from . import _style
from ._style import BLUE, GREY, VERMILION

#: Up to this many units may get axes of their own, and up to that many are named in the bars.
_FEW, _NAMED = 12, 40
#: More units than this are thinned out.
_DRAWN = 200
_LOOKS = {
    1: (VERMILION, "{} up after {}"),
    -1: (BLUE, "{} down after {}"),
    0: ("0.7", "no clear move"),
}


@dataclass
class PanelDisplay:
    """The units of a `PanelBreakRegression`, their trends, and which of them moved.

    The units share one plot, coloured by their move at the change that moved most of them, and
    below it are the sizes of that change. A few units of very different sizes, such as the channels
    of a machine, get a plot each instead.

    Parameters
    ----------
    rows, changes, unit_changes : DataFrame
        The model's ``fitted_table()``, ``changes_`` and ``unit_changes_``.
    scale : {"linear", "log", "logit"}
        That of the fit.
    names : pair of str
        What the time and the values are called.

    Attributes
    ----------
    figure_ : Figure
        The figure.
    axes_ : ndarray of Axes
        Its axes.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg import PanelBreakRegression
    >>> from skmodreg.plotting import PanelDisplay
    >>> t = np.arange(40)[:, None]
    >>> y = np.random.default_rng(0).normal(size=(40, 4)) + (t > 24) * [4, -4, 0, 0]
    >>> len(PanelDisplay.from_estimator(PanelBreakRegression().fit(t, y)).axes_)
    2
    """

    rows: pd.DataFrame = field(repr=False)
    changes: pd.DataFrame = field(repr=False)
    unit_changes: pd.DataFrame = field(repr=False)
    scale: str = "linear"
    names: tuple[str, str] = ("time", "y")

    @classmethod
    def compute(cls, model: Any) -> Self:
        """Collect what is drawn, without drawing it.

        Parameters
        ----------
        model : PanelBreakRegression
            A fitted one. It holds its data.

        Returns
        -------
        display : PanelDisplay
        """
        rows, scaling = model.fitted_table(), model.scaling_
        names = scaling.axis.name, scaling.y_name
        return cls(rows, model.changes_, model.unit_changes_, model.scale_, names)

    @classmethod
    def from_estimator(
        cls, model: Any, ax: Axes | None = None, *, change: int | None = None
    ) -> Self:
        """Draw a fitted model.

        Parameters
        ----------
        model : PanelBreakRegression
            A fitted one. It holds its data.
        ax, change
            As in `plot`.

        Returns
        -------
        display : PanelDisplay
        """
        return cls.compute(model).plot(ax, change=change)

    def plot(
        self, ax: Axes | None = None, *, change: int | None = None, legend: bool = True
    ) -> Self:
        """Draw the units.

        Parameters
        ----------
        ax : Axes, default=None
            If given, all units are drawn in it, and nothing else.
        change : int, default=None
            The row of ``changes`` whose sizes are shown; by default the one that moved most units.
        legend : bool, default=True
            Whether to explain the colours.

        Returns
        -------
        display : PanelDisplay
        """
        units = dict(list(self.rows.groupby("unit", sort=False, observed=True)))
        if change is None and len(self.changes):
            change = int(self.changes["n_moved"].argmax())
        if ax is None and len(units) <= _FEW and self._are_unlike(units):
            self.axes_ = _style.axes_grid(None, len(units), 1, (8.0, 1.3), sharex=True)
            self._draw_apart(units)
        else:
            count = 1 + (change is not None)
            self.axes_ = (
                np.array([ax])
                if ax
                else _style.axes_grid(
                    None, count, 1, (8.0, 5.6 - count), height_ratios=[2, 1][:count]
                )
            )
            moves = self._moves(change)
            self._draw_together(units, moves, legend)
            if len(self.axes_) > 1:
                self._draw_sizes(moves)
        self.figure_ = self.axes_[0].figure
        return self

    def _are_unlike(self, units: dict[Any, pd.DataFrame]) -> bool:
        """Tell whether the usual unit would fill under a twentieth of a common plot."""
        values = [one.loc[~one["outlier"], "observed"].to_numpy() for one in units.values()]
        if self.scale == "log" and self.rows["observed"].min() > 0:
            values = [np.log(one) for one in values]
        return bool(
            20 * np.median([np.ptp(one) for one in values]) < np.ptp(np.concatenate(values))
        )

    def _moves(self, change: int | None) -> pd.DataFrame:
        """Return each unit's ``size``, ``error`` and ``way``, in what most units show clearer.

        The attribute ``words`` says what that is, and when.
        """
        table = self.unit_changes[self.unit_changes["change"] == change].set_index("unit")
        clear = {
            name: (table[name].abs() / table[f"{name}_se"]).sum()
            for name in ("level_change", "slope_change")
        }
        name = max(clear, key=clear.__getitem__)
        way = (np.sign(table[name]).fillna(0) * table["moved"]).astype(int)
        moves = pd.DataFrame({"size": table[name], "error": table[f"{name}_se"], "way": way})
        when = "".join(pd.Index(table["start"][:1]).astype(str)).removesuffix(".0")
        moves.attrs["words"] = name.removesuffix("_change"), when
        return moves

    def _draw_together(
        self, units: dict[Any, pd.DataFrame], moves: pd.DataFrame, legend: bool
    ) -> None:
        ax, drawn = self.axes_[0], list(units.items())[:: -(-len(units) // _DRAWN)]
        alpha, labelled = min(3 / len(drawn) ** 0.5, 1.0), set()
        for name, rows in sorted(drawn, key=lambda one: abs(moves["way"].get(one[0], 0))):
            way, rows = moves["way"].get(name, 0), rows.set_index("time")
            color, label = _LOOKS[way] if len(moves) else (GREY, "trend of a unit")
            _style.draw_line(
                ax,
                rows["observed"].mask(rows["outlier"]),
                color=color,
                alpha=alpha / 2,
                linewidth=0.6,
            )
            label = "" if way in labelled else label.format(*moves.attrs["words"])
            _style.draw_line(
                ax, rows["trend"], color=color, alpha=max(alpha, 0.4), linewidth=1.3, label=label
            )
            labelled.add(way)
        self._mark_changes(ax)
        if self.scale == "log" and self.rows["observed"].min() > 0:
            _style.use_log_scale(ax, self.rows["observed"])
        ax.set_ylabel(_style.literal(self.names[1]))
        _style.label_time_axes([ax], pd.Index(self.rows["time"], name=self.names[0]))
        if legend:
            _style.add_legend(ax)

    def _draw_apart(self, units: dict[Any, pd.DataFrame]) -> None:
        moved = self.unit_changes[self.unit_changes["moved"]]
        for ax, (name, rows) in zip(self.axes_, units.items(), strict=True):
            rows = rows.set_index("time")
            _style.draw_line(ax, rows["observed"].mask(rows["outlier"]), color="0.6", linewidth=0.6)
            _style.draw_line(ax, rows["trend"], color=BLUE)
            self._mark_changes(ax)
            for start in _style.coordinates(moved.loc[moved["unit"] == name, "start"]):
                ax.axvline(start, color=VERMILION, linewidth=1.2)
            ax.set_title(_style.literal(name), fontsize="small", loc="left", pad=2)
        self.axes_[0].set_title(
            "red: this unit clearly moved", fontsize="small", loc="right", pad=2
        )
        _style.label_time_axes(self.axes_, pd.Index(self.rows["time"], name=self.names[0]))

    def _mark_changes(self, ax: Axes) -> None:
        for start in _style.coordinates(self.changes["start"]):
            ax.axvline(start, color=GREY, linestyle="--", linewidth=0.9)

    def _draw_sizes(self, moves: pd.DataFrame) -> None:
        what, when = moves.attrs["words"]
        ax, moves = self.axes_[1], moves.dropna().sort_values("size")
        places, colors = np.arange(len(moves)), [_LOOKS[way][0] for way in moves["way"]]
        ends = (moves["size"] + side * 2 * moves["error"] for side in (-1, 1))
        ax.vlines(places, *ends, colors=colors, linewidth=1, alpha=0.6)
        ax.scatter(places, moves["size"], c=colors, s=14, zorder=3)
        ax.axhline(0, color=GREY, linewidth=0.8)
        names = list(map(_style.literal, moves.index)) if len(moves) <= _NAMED else []
        ax.set_xticks(places[: len(names)], names, rotation=40, ha="right", fontsize="x-small")
        ax.set_ylabel(f"{what} change" + f" ({self.scale})" * (self.scale != "linear"))
        ax.set_title(
            f"Each unit after {when}, with two standard errors", fontsize="small", loc="left"
        )
