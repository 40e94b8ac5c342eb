"""sktime's detector, for a series with any index."""

from typing import Any, ClassVar

import pandas as pd
from sktime.detection.base import BaseDetector


class ChangeDetector(BaseDetector):
    """A subclass reads its own input, and defines `predict`.

    sktime's `predict_points` and `predict_segments` refuse most indexes, and its `fit_transform`
    takes positions for labels.
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "The skmodreg developers",
        "maintainers": "The skmodreg developers",
        "task": "change_point_detection",
        "learning_type": "unsupervised",
        "capability:missing_values": True,
        "capability:update": True,
    }

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and mark the change points.

        Parameters
        ----------
        X : Series, DataFrame or array
            As for `fit`.
        y : ignored

        Returns
        -------
        labels : DataFrame
            With the index of X, and the column ``labels``: 1 at a change point, and otherwise 0.
        """
        labels = self.fit(X).transform(X)
        return labels.set_axis(X.index) if isinstance(X, pd.Series | pd.DataFrame) else labels

    def predict_points(self, X: Any) -> pd.DataFrame:
        """Do as `predict`.

        Parameters
        ----------
        X : Series, DataFrame or array
            As for `predict`.

        Returns
        -------
        points : DataFrame
        """
        return self.predict(X)

    def predict_segments(self, X: Any) -> pd.DataFrame:
        """Return the stretches between the change points of one series; none if it has none.

        Parameters
        ----------
        X : Series, DataFrame or array
            As for `predict`, but no panel.

        Returns
        -------
        segments : DataFrame
            Intervals of positions, closed on the left, in the column ``ilocs``.
        """
        if (points := self.predict(X)).index.nlevels > 1:
            raise ValueError("predict_segments takes one instance of a panel. Use predict.")
        return self._coerce_to_df(self.change_points_to_segments(points, 0, len(X)), ["ilocs"])
