"""A series as a file holds it, with standard errors, exposures or trials, as the input of `fit`."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._stats import DEVIANCES
from .._typing import Bools, Floats
from ._messages import Message, Parameter, ParameterError, Part


@dataclass(frozen=True)
class Observations:
    """A series, and what else is known of each of its values. All share their rows by position.

    Attributes
    ----------
    values : Series
        Indexed by time. With `exposure` or `trials` they are counts.
    covariates : DataFrame
    included : ndarray of bool
        False for a row that is to be left out. Nothing is required of such a row.
    weights, se, exposure, trials : Series or None
        At most one of: precisions, standard errors in the units of the values, the populations or
        the like in which they were counted, or the numbers of trials in which they succeeded.
    """

    values: pd.Series
    covariates: pd.DataFrame
    included: Bools
    weights: pd.Series | None = None
    se: pd.Series | None = None
    exposure: pd.Series | None = None
    trials: pd.Series | None = None

    def rows(self, which: Any) -> "Observations":
        """Return the rows at some positions, indexed by time alone."""
        tables = {name: one for name, one in vars(self).items() if hasattr(one, "iloc")}
        times = self.values.index[which].get_level_values(-1)
        taken = {name: table.iloc[which].set_axis(times) for name, table in tables.items()}
        return replace(self, included=self.included[which], **taken)

    @property
    def X(self) -> pd.DataFrame:
        """The times, and then the covariates."""
        times = self.values.index.to_frame(index=False)
        if not self.covariates.shape[1]:
            return times
        return pd.concat([times, self.covariates.reset_index(drop=True)], axis=1)

    @property
    def y(self) -> pd.Series:
        """The values; with exposures or trials, the rates or shares."""
        base = self.trials if self.exposure is None else self.exposure
        if base is None:
            return self.values
        sizes = base.to_numpy()
        rates = self.values / np.where(sizes > 0, sizes, np.inf)
        return rates.rename(f"{self.values.name} / {base.name}")

    def sample_weight(self, log: bool = False) -> Floats | None:
        """Return the weights of a fit to `y` or to its logarithm, with 0 for the rows left out.

        The standard error of ``log(y)`` is about ``se / y``, so its precision is ``(y / se)**2``.
        """
        if self.se is not None:
            se = np.where(self.included, self.se, np.inf)
            # A value of 0 must keep its row, so that the fit refuses it rather than skips it.
            size = self.values.where(self.values > 0, 1.0).to_numpy() if log else 1.0
            return (size / se) ** 2
        for column in (self.weights, self.exposure, self.trials):
            if column is not None:
                return np.where(self.included, column, 0.0)
        return None if self.included.all() else self.included.astype(np.float64)

    def check(self, loss: str = "squared_error") -> None:
        """Refuse the first row that cannot be what it is said to be, under a loss."""
        if self.weights is not None:
            self._require(self.weights >= 0, self.weights, Parameter("weights"), "of 0 or more")
            if not self.weights[self.included].any():
                raise ParameterError(Parameter("weights"), " is 0 in every row.")
        for name in ("se", "exposure", "trials"):
            if (column := getattr(self, name)) is not None:
                self._require(column > 0, column, Parameter(name), "above 0")
        values, counts, deviance = self.values, Parameter("loss", loss), DEVIANCES.get(loss)
        if self.trials is not None:
            counts = Parameter("trials")
            within = (values >= 0) & (values.to_numpy() <= self.trials.to_numpy())
            self._require(within, values, counts, f"from 0 to '{self.trials.name}'")
        elif deviance and deviance.upper == 1:
            remedy = Message(" For numbers of successes, give ", Parameter("trials"), ".")
            self._require(values.isin([0, 1]), values, counts, "of 0 or 1", remedy)
        elif deviance:
            self._require(values >= 0, values, counts, "of 0 or more")
        if deviance and np.any(is_part := self.included & (values % 1 != 0)):
            fault = f" takes the values as counts, but {self._cite(values, is_part)}. "
            warning = Message(counts, fault, "If they are rates or shares, the result is wrong.")
            warnings.warn(warning, stacklevel=2)

    def _require(
        self, is_valid: Any, column: pd.Series, name: Parameter, what: str, remedy: Part = ""
    ) -> None:
        if np.any(is_wrong := self.included & ~np.asarray(is_valid)):
            fault = f" needs values {what}, but {self._cite(column, is_wrong)}."
            remedy = remedy or Message(
                " Correct it, or leave it out with ", Parameter("exclude"), "."
            )
            raise ParameterError(name, fault, remedy)

    def _cite(self, column: pd.Series, is_wrong: Any) -> str:
        row = int(np.argmax(is_wrong))
        time = self.values.index[[row]].astype(str)[0]
        return f"'{column.name}' is {column.iloc[row]:g} at {time}"
