"""The changes of one series, or of many, as one web page."""

from collections.abc import Iterable, Sequence
from typing import Any, Self
from xml.etree.ElementTree import Element, SubElement

import pandas as pd
from numpy.typing import ArrayLike

from .. import __version__
from .._core import percent
from ..regression.structural import Analysis, written_checks, written_tables
from . import _html
from ._changes import ChangesDisplay
from ._residuals import ResidualDisplay


class ChangesReport:
    """A web page with the summary of a structural fit, its plot, its tables and its residuals.

    The page is one file, which loads nothing and holds no script. Names and labels stay text,
    whatever characters they have. Use `from_estimator` to make one.

    Parameters
    ----------
    title : str
        The page's heading.
    notes : sequence of str, default=()
        Remarks for the end of the page, such as how the data were read.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from skmodreg import StructuralBreakRegression
    >>> from skmodreg.plotting import ChangesReport
    >>> table = nile.load().data
    >>> X, y = table[["year"]], table["volume"]
    >>> model = StructuralBreakRegression().fit(X, y)
    >>> html = ChangesReport.from_estimator(model, X, y, n_resamples=0).to_html()
    >>> "<td>after 1898</td>" in html
    True
    """

    def __init__(self, title: str, notes: Sequence[str] = ()) -> None:
        self.title = title
        self.notes = notes
        self._sections: list[Element] = []

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: ArrayLike,
        y: ArrayLike,
        *,
        sample_weight: ArrayLike | None = None,
        title: str | None = None,
        **resampling: Any,
    ) -> Self:
        """Report a fitted `StructuralBreakRegression`.

        Parameters
        ----------
        estimator : StructuralBreakRegression
            Fitted; or a `Pipeline` or search that ends in one.
        X : array-like of shape (n_samples, n_features)
            The columns given to `fit`.
        y : array-like of shape (n_samples,)
            The target given to `fit`.
        sample_weight : array-like of shape (n_samples,), default=None
            The weights given to `fit`.
        title : str, default=None
            The page's heading; by default made from the name of y.
        **resampling
            `coverage`, `n_resamples` and `random_state` as in the model's `summary`, and `n_jobs`.

        Returns
        -------
        report : ChangesReport
        """
        resampling.setdefault("random_state", 0)
        analysis = Analysis.of(estimator, X, y, sample_weight, **resampling)
        return cls(title or f"Changes in {analysis.model.scaling_.y_name}").add_series(analysis)

    def add_overview(self, table: pd.DataFrame) -> Self:
        """Add a table that sums up many series.

        Parameters
        ----------
        table : DataFrame
            A row a series. Its cells are written as text, and its index is not.

        Returns
        -------
        report : ChangesReport
            This report.
        """
        self._sections.append(Element("section"))
        _html.add_table(self._sections[-1], table)
        return self

    def add_series(
        self,
        analysis: Analysis,
        heading: str | None = None,
        lines: Iterable[str] | None = None,
        *,
        in_full: bool = True,
    ) -> Self:
        """Add the section of one series.

        Parameters
        ----------
        analysis : skmodreg.regression.structural.Analysis
            The fit with its intervals.
        heading : str, default=None
            What tells this series from others.
        lines : iterable of str, default=None
            The words; by default those of the model's `summary`.
        in_full : bool, default=True
            False adds only the words.

        Returns
        -------
        report : ChangesReport
            This report.
        """
        section = Element("section")
        if heading is not None:
            _html.add_text(section, "h2", heading)
        for line in analysis.lines() if lines is None else lines:
            depth = (len(line) - len(line.lstrip())) // 2
            _html.add_text(section, "p", line.strip(), f"indent-{depth}" if depth else None)
        if in_full:
            figure = ChangesDisplay.from_analysis(analysis).plot().figure_
            _html.add_figure(section, figure, "The data, the trend and its breaks")
            _add_tables(section, analysis)
            _add_checks(section, analysis)
        self._sections.append(section)
        return self

    def to_html(self) -> str:
        """Return the page, which is to be saved as UTF-8."""
        header, footer = Element("header"), Element("footer")
        _html.add_text(header, "h1", self.title)
        for note in [*self.notes, f"Made with skmodreg {__version__}."]:
            _html.add_text(footer, "p", note, "small")
        return _html.write_page(self.title, [header, *self._sections, footer])


def _add_tables(section: Element, analysis: Analysis) -> None:
    for title, table in written_tables(analysis).items():
        _html.add_text(section, "h3", title)
        _html.add_table(section, table)
    if analysis.n_resamples:
        remark = f"In brackets: {percent(analysis.coverage)} intervals."
        _html.add_text(section, "p", remark, "small")


def _add_checks(section: Element, analysis: Analysis) -> None:
    part, checks = SubElement(section, "section"), written_checks(analysis)
    _html.add_text(part, "h3", "Residual checks")
    if checks.empty:
        _html.add_text(part, "p", "The fit is exact, or the residuals are too few to check.")
        return
    _html.add_table(part, checks)
    remark = "The outliers are left out. These tests take the breaks as given, so they are a guide."
    _html.add_text(part, "p", remark, "small")
    residuals = analysis.residuals()
    figure = ResidualDisplay.from_residuals(residuals, label=str(residuals.name)).figure_
    _html.add_figure(
        part, figure, "The residuals over time, their correlation and their distribution"
    )
