"""An event's effect beside those that the same analysis finds where there was no event."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._core import BoundModel, TrainingData


def placebo_test(
    model: Any, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
) -> pd.DataFrame:
    """Analyse each control as if the event had hit it, and rank the treated series among them.

    A control's baseline is made from the other controls, never from y. The series are ranked by
    how much worse the baseline follows them after the event than before it (Abadie, Diamond and
    Hainmueller 2010). This needs no model of the noise, but the controls must be series like y.

    Parameters
    ----------
    model : InterventionRegression
        With a `start`. It need not be fitted, and is not changed.
    X : array-like of shape (n_samples, n_features)
        The time column and the controls.
    y : array-like of shape (n_samples,)
        The treated series.
    sample_weight : array-like of shape (n_samples,), default=None
        Used for every series.

    Returns
    -------
    placebos : DataFrame
        A row a series, by name, with y first: whether it was ``treated``; its total effect's
        ``estimate``, ``lower``, ``upper`` and ``percent``; the root mean square of its gaps
        ``before`` and ``after`` the event, and their ``ratio``; its ``rank`` by that, from 1 for
        the largest; and the ``pvalue``, which is the rank over the number of series.

    Examples
    --------
    >>> import numpy as np
    >>> from skmodreg import InterventionRegression
    >>> from skmodreg.inference import placebo_test
    >>> rng, t = np.random.default_rng(0), np.arange(24)
    >>> series = rng.normal(size=(24, 1)).cumsum(axis=0) + rng.normal(0, 0.2, (24, 10))
    >>> X, y = np.column_stack([t, series[:, 1:]]), series[:, 0] + 3 * (t >= 18)
    >>> placebo_test(InterventionRegression(start=18), X, y).loc["y", ["rank", "pvalue"]].tolist()
    [1.0, 0.1]
    """
    bound = BoundModel.of(model, X, y, sample_weight)
    regressor, data, scaling = bound.regressor, bound.data, bound.data.scaling
    if "n_checks" not in regressor.get_params() or regressor.get_params()["start"] is None:
        raise TypeError(f"model must be an InterventionRegression with a start; got {regressor!r}.")
    if scaling.categories or not scaling.covariate_names:
        raise ValueError(
            "A placebo test needs controls in X, and each must be a series of numbers."
        )
    controls = scaling.user_covariates(data.covariates)
    controls[np.abs(controls) < 1e-14 * np.abs(scaling.covariate_center)] = 0.0  # A 0 stays one.
    plain = clone(regressor).set_params(time_column="time", n_checks=0)
    fits = [_fit(plain, data, controls, data.values, scaling.y_name)]
    # Every series gets the same kind of baseline, although a control has one control fewer.
    plain.set_params(controls=fits[0].controls_ if controls.shape[1] > 1 else "auto")
    for i, name in enumerate(scaling.covariate_names):
        fits.append(_fit(plain, data, np.delete(controls, i, axis=1), controls[:, i], name))
    names = pd.Index([scaling.y_name, *scaling.covariate_names], name="series")
    table = pd.DataFrame([_row(fit) for fit in fits], index=names)
    table.insert(0, "treated", np.arange(len(table)) == 0)
    table["ratio"] = (table["after"] / table["before"]).fillna(1.0)  # 0 over 0 is no change.
    table["rank"] = table["ratio"].rank(method="max", ascending=False).astype(int)
    return table.assign(pvalue=table["rank"] / len(table))


def _fit(model: Any, data: TrainingData, controls: Any, y: Any, name: str) -> Any:
    table = pd.DataFrame(controls).rename(columns=str).assign(time=data.times)
    with warnings.catch_warnings():  # They would repeat those of the user's fit, for each series.
        warnings.simplefilter("ignore", UserWarning)
        return clone(model).fit(table, pd.Series(y, name=name), data.w * data.weight_scale)


def _row(fit: Any) -> dict[str, float]:
    history = fit.history_.drop(index=fit.outliers_)
    gaps = {"before": history["observed"] - history["expected"], "after": fit.effects_["effect"]}
    sizes = {name: float(np.sqrt(np.mean(gap**2))) for name, gap in gaps.items()}
    return dict(fit.total_.drop("pvalue")) | sizes
