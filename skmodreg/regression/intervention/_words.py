"""An event's effect, and the baseline behind it, in plain words."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._core import (
    Message,
    Parameter,
    TimeAxis,
    TrainingData,
    counted,
    end_position,
    listed,
    number,
    percent,
    with_interval,
)
from ._baselines import Baseline, Fitted, Regressed, Synthetic, controls_of
from ._terms import NEARLY_TWO, year_of

#: Lists name this many, and weights below `_LEAST_WEIGHT` round to 0.00.
_MOST_NAMED, _LEAST_WEIGHT = 8, 0.005
#: A probability above this is told as a fact.
_SURE = 0.9
#: One of many running sums may pass its bound by chance, so it must lie this many times as far out.
_WELL_BEYOND = 1.5


def describe_effect(model: Any) -> Iterator[str]:
    """Tell the total, its mean over the times, and whether it is more than the baseline's error."""
    effects, total = model.effects_, model.total_
    if effects.empty:
        yield Message("No ", Parameter("start"), " is given, so no effect is measured.")
        return
    observed, expected, count = effects["observed"].sum(), effects["expected"].sum(), len(effects)
    ends = total[["estimate", "lower", "upper"]].to_numpy()
    sums = [number(one, beside=ends[2] - ends[1]) for one in (observed, expected)]
    span = _span(model, effects.index[0], effects.index[-1], "From")
    yield f"{span}, {effects.columns.name} summed to {sums[0]}, where {sums[1]} was expected."
    yield f"  Effect in total: {_estimate(*ends)}, with a {percent(model.coverage)} interval."
    if expected > 0 and observed >= 0 and (least := observed - total["upper"]) > 0:
        shares = 100 * ends / [expected, observed - total["lower"], least]
        yield f"  In percent: {with_interval(shares[0], (shares[1], shares[2]), '%', signed=True)}."
    if count > 1:
        yield f"  On average over the {count:,} times: {_estimate(*ends / count)}."
    pvalue = _pvalue(total["pvalue"], 1 - model.coverage)
    if total["pvalue"] < 1 - model.coverage:
        yield f"  That is beyond the error of the baseline's forecast ({pvalue})."
    else:
        yield f"  That is within the error of the baseline's forecast ({pvalue}), so it may be 0."
        yield from _clear_until(model)


def _clear_until(model: Any) -> Iterator[str]:
    """Tell of an early effect that the growing error of the forecast hides in the total."""
    sums, lower, upper = model.effects_.iloc[:, -3:].to_numpy().T
    errors = np.where(sums > 0, sums - lower, upper - sums)
    if len(times := model.effects_.index[np.abs(sums) > _WELL_BEYOND * np.abs(errors)]):
        last = _time_writer(model)(times[-1])
        yield f"  But that error grows with time, and the sum up to {last} is well beyond it."


def describe_baseline(model: Any, fitted: Fitted, kept: TrainingData) -> list[str]:
    """Tell what the baseline is made of, and how it did at false dates."""
    baseline, posterior = fitted
    learnt = f"The baseline is learnt from {counted(kept.n_times, 'time')}, "
    learnt += " to ".join(map(_time_writer(model), kept.times[[0, -1]]))
    if isinstance(baseline, Synthetic):
        weights = [f"{name} {value:.2f}" for name, value in _shown_weights(model).items()]
        history = model.history_.drop(index=model.outliers_)
        error = np.sqrt(np.mean((history["observed"] - history["expected"]) ** 2))
        lines = [
            f"{learnt}: a weighted mean of {counted(len(model.weights_), 'control')}.",
            f"  Weights: {listed(weights, _MOST_NAMED)}.",
            f"  Its root mean square error over those times is {number(error)}.",
        ]
    else:
        lines = [f"{learnt}: {_terms(model, baseline, kept)}.", *_coefficients(model, baseline)]
        lines += _wandering(model, posterior.wandering)
    checks = model.checks_
    if len(checks) and not checks["failed"].any():
        lines.append(
            f"  It passes a check at {counted(len(checks), 'false date')} before the event."
        )
    return lines


def _wandering(model: Any, chance: float) -> list[str]:
    """Tell, in a line or none, that the level wanders; or that it may, if the effect is unclear."""
    if chance > _SURE:
        return ["  Its level wanders, so the interval widens quickly with time."]
    if chance > 1 - _SURE and model.total_["pvalue"] >= 1 - model.coverage:
        return ["  The history cannot rule out that the level wanders, which widens the interval."]
    return []


def note_failure(model: Any) -> list[Message]:
    """Note, in a line or none, that the baseline found an effect where there was no event."""
    if not model.checks_["failed"].any():
        return []
    worst = model.checks_.loc[model.checks_["pvalue"][::-1].idxmin()]
    return [
        Message(
            f"The baseline fails its check: {_span(model, worst['start'], worst['end'], 'from')}, "
            f"before the event, it finds an effect of "
            f"{_estimate(*worst[['estimate', 'lower', 'upper']])}. So the interval may be too "
            "narrow. If the effect began early, move ",
            Parameter("start"),
            "; otherwise add controls.",
        )
    ]


def note_baseline(model: Any, baseline: Baseline, kept: TrainingData) -> Iterator[str]:
    """Note what was left out of the baseline, and what its history is too short for."""
    axis, n_after = kept.scaling.axis, len(model.effects_)
    if len(model.outliers_):
        times = listed(model.outliers_, _MOST_NAMED, _time_writer(model))
        yield f"Set aside from the baseline as outliers: {times}."
        if n_after and model.outliers_[-1] == model.history_.index[-1]:
            fault = "The last time before the event is an outlier. If the effect had begun, move "
            yield Message(fault, Parameter("start"), ".")
    if n_after and model.n_checks and model.checks_.empty:
        yield "Too few times lie before the event to check the baseline at a false date."
    if n_after > kept.n_times:
        yield Message(
            "The span is longer than the history. An earlier ",
            Parameter("end"),
            " gives a surer answer.",
        )
    if isinstance(baseline, Synthetic):
        controls = controls_of(kept)
        is_outside = (kept.values > controls.max(axis=1)) | (kept.values < controls.min(axis=1))
        if is_outside.mean() > 0.5:
            yield Message(
                f"{kept.scaling.y_name} lies mostly outside the range of the controls, where no "
                "weighted mean can follow it. Divide each series by its size, or give a few with ",
                Parameter("controls", "regression"),
                ".",
            )
        return
    if unused := [*model.weights_.index[~baseline.used_controls]]:
        yield f"Left out, as constant or collinear before the event: {listed(unused, _MOST_NAMED)}."
    yield from _note_negative_band(model, kept)
    if axis.calendar and model.controls_ is None and isinstance(model.periods, str):
        years = kept.t[-1] * axis.span / year_of(axis)
        lasts_a_month = years * n_after / kept.n_times > 1 / 12
        if lasts_a_month and years < NEARLY_TWO and all(model.periods_ < 0.9 * year_of(axis)):
            yield Message(
                "The history is under two years, so no yearly season was looked for. If there is "
                "one, it is counted as an effect. With over a year of history, ",
                Parameter("periods"),
                " can give its length.",
            )


def _note_negative_band(model: Any, kept: TrainingData) -> Iterator[Message]:
    """Note that a series that is never negative was expected to be so, and name a better model."""
    effects, y, name = model.effects_, kept.values, kept.scaling.y_name
    if (effects["observed"] < 0).any() or not y.max() > y.min() >= 0:
        return
    if (effects["expected_lower"] < 0).any():
        fault = "The band of what was expected reaches below 0. "
        if y.min() > 0:
            case, remedy = "cannot", Parameter("scale", "log")
        elif np.isin(y, [0, 1]).all():
            case, remedy = "is a yes or a no", Parameter("loss", "binomial")
        else:
            case, remedy = "is a count", Parameter("loss", "poisson")
        yield Message(fault, f"If {name} {case}, try ", remedy, ".")


def note_end(model: Any, data: TrainingData) -> list[Message]:
    """Note, in a line or none, that the data stop more than a step before `end`."""
    next_time = 1 + 1.01 / (data.n_times - 1)
    if model.end is None or end_position(model.end, data.scaling.axis, "end") < next_time:
        return []
    last = _time_writer(model)(data.times[-1])
    return [Message("The data stop before ", Parameter("end"), f", so the total is to {last}.")]


def describe_placebos(placebos: pd.DataFrame | None) -> list[str]:
    """Tell, in a line or none, how the treated series ranks in a placebo test."""
    if placebos is None:
        return []
    own, count = placebos.iloc[0], len(placebos)
    least = ", the least that so many series allow" * bool(own["rank"] == 1)
    return [
        "Each control was also analysed as if the event had hit it. Among them, "
        f"{placebos.index[0]} ranks {own['rank']} of {count} by how much its gap to the baseline "
        f"grew (p = {own['pvalue']:.2g}{least})."
    ]


def total_row(model: Any) -> dict[str, str]:
    """Return the total as a row of text, for a table of many series."""
    total, failed = model.total_, model.checks_["failed"]
    return {
        "effect": _estimate(*total[["estimate", "lower", "upper"]]),
        "percent": number(total["percent"], 3),
        "p-value": _pvalue(total["pvalue"], 1 - model.coverage).removeprefix("p ").strip("= "),
        "check": "failed" if failed.any() else "passed" if len(failed) else "none",
    }


def effect_tables(model: Any, placebos: pd.DataFrame | None = None) -> dict[str, pd.DataFrame]:
    """Return the controls, the checks and any placebos as tables of text; none is empty."""
    checks, time, weights = model.checks_, _time_writer(model), _shown_weights(model)
    level = (1 - model.coverage) / max(len(checks), 1)
    column = "weight" if model.controls_ == "synthetic" else "coefficient"
    tables = {
        "Controls": {"control": weights.index, column: [number(one, 3) for one in weights]},
        "False events": {
            "from": [*map(time, checks["start"])],
            "to": [*map(time, checks["end"])],
            "effect": _estimates(checks),
            "p-value": [_pvalue(one, level) for one in checks["pvalue"]],
            f"check, at p < {level:.2g}": np.where(checks["failed"], "failed", "passed"),
        },
    }
    if placebos is not None:
        ranked = placebos.sort_values("rank", kind="stable")
        is_rate = model.effects_.columns.name != model.scaling_.y_name
        tables["Placebos"] = {
            "rank": ranked["rank"].to_numpy(),
            "series": ranked.index,
            "effect" + ", at the treated series' exposure" * is_rate: _estimates(ranked),
            "gap after / gap before": [number(one, 3) for one in ranked["ratio"]],
        }
    frames = {title: pd.DataFrame(columns) for title, columns in tables.items()}
    return {title: table for title, table in frames.items() if len(table)}


def _estimates(table: pd.DataFrame) -> list[str]:
    return [_estimate(*row) for row in table[["estimate", "lower", "upper"]].to_numpy()]


def _shown_weights(model: Any) -> pd.Series:
    weights: pd.Series = model.weights_
    if model.controls_ != "synthetic":
        return weights
    least = min(_LEAST_WEIGHT, weights.max())
    return weights[weights >= least].sort_values(ascending=False, kind="stable")


def _terms(model: Any, baseline: Regressed, kept: TrainingData) -> str:
    terms, axis = baseline.terms, kept.scaling.axis
    parts = ["a trend", *(f"a season of {axis.length(period)}" for period in model.periods_)]
    parts += ["the day of the month"] * bool(terms.calendar.month_days)
    parts += ["holidays"] * bool(terms.calendar.holiday_names)
    parts += [f"a jump at {_time_writer(model)(time)}" for time in kept.user_times(terms.jumps)]
    parts += [counted(count, "control")] if (count := baseline.used_controls.sum()) else []
    text = listed(parts)
    if baseline.loss:
        return f"{text}, for {baseline.loss.family} counts that may be overdispersed"
    return text + ", on a log scale" * (terms.scale == "log")


def _coefficients(model: Any, baseline: Regressed) -> list[str]:
    named = [
        f"{f'log({name})' if is_logged else name} {number(value, 3)}"
        for (name, value), is_logged, is_used in zip(
            model.weights_.items(), baseline.terms.logged, baseline.used_controls, strict=True
        )
        if is_used
    ]
    return [f"  Coefficients: {listed(named, _MOST_NAMED)}."] if named else []


def _time_writer(model: Any) -> Callable[[Any], str]:
    """Return what writes a time; the months of monthly data need no day."""
    axis: TimeAxis = model.scaling_.axis
    if axis.calendar and axis.unit == "month" and (model.history_.index.day == 1).all():
        return lambda time: axis.format(time).removesuffix("-01")
    return axis.format


def _span(model: Any, first: Any, last: Any, word: str) -> str:
    write = _time_writer(model)
    if first == last:
        return f"{'At' if word.istitle() else 'at'} {write(first)}"
    return f"{word} {write(first)} to {write(last)}"


def _estimate(value: float, lower: float, upper: float) -> str:
    return with_interval(value, (lower, upper), signed=True)


def _pvalue(value: float, level: float) -> str:
    """Write a p-value with enough digits to stay on its side of the level."""
    if value < 0.001:
        return "p < 0.001"
    return f"p = {value:.{2 if (float(f'{value:.2g}') < level - 1e-12) == (value < level) else 4}g}"
