"""Changes at dates that many series share."""

from ._analysis import PanelAnalysis
from ._estimator import PanelBreakRegression

__all__ = ["PanelAnalysis", "PanelBreakRegression"]
