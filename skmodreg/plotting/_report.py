"""The changes of one series, or of many, as one web page."""

from collections.abc import Iterable
from typing import Any, Self

from numpy.typing import ArrayLike

from ..regression.structural import Analysis, written_checks, written_tables
from ._changes import ChangesDisplay
from ._page import Report
from ._residuals import ResidualDisplay


class ChangesReport(Report):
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
    >>> ">after 1898</td>" in html
    True
    """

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
        lines = analysis.lines() if lines is None else lines
        if not in_full:
            return self.add_section(lines, heading=heading)
        figure = ChangesDisplay.from_analysis(analysis).plot().figure_
        return self.add_section(lines, figure, self.details(analysis), heading=heading)

    @staticmethod
    def details(analysis: Analysis) -> dict[str, list[Any]]:
        """Return the tables and the residual checks, as `add_section` takes them.

        Parameters
        ----------
        analysis : skmodreg.regression.structural.Analysis
            The fit with its intervals.

        Returns
        -------
        details : dict from str to list
        """
        details: dict[str, list[Any]] = {k: [one] for k, one in written_tables(analysis).items()}
        return details | {"Residual checks": _checks(analysis)}


def _checks(analysis: Analysis) -> list[Any]:
    if (checks := written_checks(analysis)).empty:
        return ["The fit is exact, or the residuals are too few to check."]
    remark = "The outliers are left out. " if len(analysis.model.outliers_) else ""
    remark += "These tests take the breaks as given, so they are a guide."
    residuals = analysis.residuals()
    display = ResidualDisplay.from_residuals(residuals, label=str(residuals.name))
    return [checks, remark, display.figure_]
