"""From the flags of ``skmodreg changes`` to a `StructuralBreakRegression`."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Any

import click

from . import _options as options
from ._rows import Timeline

EVENT_KINDS = ("bend", "shift", "both")
KINDS = (*EVENT_KINDS, "ramp")
CRITERIA = ("wbic", "bic", "bic3")
_MAY_CONFLICT = ("counts", "binary", "log", "between", "correlated", "independent")


@dataclass(frozen=True)
class ModelFlags:
    """The flags that describe the model."""

    event: tuple[str, ...]
    counts: bool
    binary: bool
    joinpoint: bool
    criterion: str | None
    correlated: bool
    per: int | None
    between: tuple[tuple[str, str], ...]
    breaks: int | str
    kinds: tuple[str, ...] | None
    flat: bool
    independent: bool
    constant_spread: bool
    max_breaks: int | None
    period: tuple[Any, ...]
    holidays: str | None
    scale: str | None
    log: bool
    keep_outliers: bool
    min_segment: int | str
    time_limit: float

    @classmethod
    def pop_from(cls, flags: dict[str, Any], measures: Collection[str]) -> "ModelFlags":
        """Take these flags out of all, and refuse those that contradict one another."""
        self = cls(*(flags.pop(field.name) for field in fields(cls)))
        # The flags that may conflict, as they are typed but without the dashes.
        given = {*measures, f"criterion {self.criterion}", f"scale {self.scale}"}
        given |= {name for name in _MAY_CONFLICT if getattr(self, name)}
        for_counts, for_shares = {"counts", "exposure"}, {"binary", "trials"}
        for these, those in [
            (for_counts, {*for_shares, "weights", "se", "scale linear"}),
            (for_shares, {"weights", "se", "log", "scale log", "scale linear"}),
            ({"log", "between"}, {"scale linear"}),
            ({"correlated"}, {"independent", *(f"criterion {name}" for name in CRITERIA)}),
        ]:
            if given & these and given & those:
                first, second = min(given & these), min(given & those)
                raise click.UsageError(f"--{first} does not go with --{second}.")
        if self.per and "exposure" not in given:
            raise click.UsageError("--per needs --exposure, the column of populations.")
        options.read_periods(self.period)
        return replace(self, counts=bool(given & for_counts), binary=bool(given & for_shares))

    def rated(self, observations: Any) -> Any:
        """Count the exposures in the units of --per, so that the rates are per so many."""
        if not self.per:
            return observations
        name = f"{self.per:,} {observations.exposure.name}"
        return replace(observations, exposure=observations.exposure.rename(name) / self.per)

    def regressor(self, timeline: Timeline) -> Any:
        """Build the model. A flag that is given outranks what --joinpoint stands for."""
        from ..regression import StructuralBreakRegression

        params: dict[str, Any] = {"min_segment": self.min_segment, "time_limit": self.time_limit}
        params |= {"max_breakpoints": self.max_breaks, "holidays": self.holidays}
        if self.joinpoint:
            params |= {"periods": None, "outliers": None, "slope": "free", "spread": "constant"}
        if self.flat:
            params["slope"] = "flat"
        if self.independent or (self.joinpoint and not self.correlated):
            params["autocorrelation"] = 0.0
        if self.constant_spread:
            params["spread"] = "constant"
        if self.joinpoint and self.breaks != 0:
            params["kinds"] = ("bend",)
        if self.kinds:
            params["kinds"] = self.kinds
        is_joinpoint = self.joinpoint and not (self.correlated or self.flat)
        if self.criterion or (is_joinpoint and set(self.kinds or ()) <= {"bend"}):
            params["criterion"] = self.criterion or "wbic"
        if self.period:
            params["periods"] = options.read_periods(self.period)
        if self.keep_outliers:
            params["outliers"] = None
        if self.counts or self.binary:
            params["loss"] = "poisson" if self.counts else "binomial"
        elif self.log or self.between or (self.joinpoint and self.scale is None):
            params["scale"] = "log"
        elif self.scale is not None:
            params["scale"] = self.scale
        if self.event:
            params["events"] = _read_events(self.event, timeline)
        return StructuralBreakRegression(self.breaks, **params)


def _read_events(texts: tuple[str, ...], timeline: Timeline) -> dict[Any, str]:
    """Split each DATE[..END][:KIND]. A time of day has colons too, but no word after them."""
    events: dict[Any, str] = {}
    for text in texts:
        dates, colon, kind = text.rpartition(":")
        if not (colon and kind.strip().isalpha()):
            dates, kind = text, ""
        start, _, end = dates.partition("..")
        if (kind := kind.strip().lower() or ("shift" if end else "both")) not in EVENT_KINDS:
            raise click.UsageError(
                f"--event {text} must end in its date, or :shift, :bend or :both."
            )
        when = timeline.span(start, "--event")[0]
        when = (when, timeline.ends(start, end, "--event")[1]) if end else when
        if events.setdefault(when, kind) != kind:
            raise click.UsageError(f"--event {text} repeats a date. Give it once, with :both.")
    return events
