"""From dated rows to series with one value at every step, as forecasters need them."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from .._checks import check_option
from .._messages import Message, Parameter, ParameterError, Wording
from .._words import counted
from ._clocks import local_days
from ._grid import MAX_ABSENT, TimeGrid

_PERIODS = {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_MAX_VALUES = 500_000_000
#: A ledger has more than this share of rows that repeat a step. Fewer are slips of copying.
_LEDGER_REPEATS = 0.05
#: A pause is a hole if it is this many times the usual one, and takes this share of a period.
_HOLE_PAUSES, _HOLE_SHARE = 4, 0.25


@dataclass(frozen=True)
class EvenSeries:
    """What `even_steps` made.

    Attributes
    ----------
    values : Series
        A value, or NaN, at every step.
    grid : TimeGrid
        The steps.
    notes : list of Message
        What was done to the rows, as the caller asked or as is harmless.
    guesses : list of Message
        What was decided for the caller, and changes the data.
    """

    values: pd.Series
    grid: TimeGrid
    notes: list[Message]
    guesses: list[Message]


def regularize(
    y: pd.Series,
    every: str | None = None,
    *,
    repeats: str = "sum",
    gaps: str = "auto",
    start: Any = None,
    end: Any = None,
) -> pd.Series:
    """Turn dated rows into series with a value at every step.

    Hours and weekdays that never have a row, such as the nights and Sundays of a shop, get no
    step. The forecasters find the same steps and bridge gaps themselves, so they need this
    function only for repeated times, for very uneven ones, and where a gap means zero.

    Parameters
    ----------
    y : Series
        The rows, in any order, indexed by dates, periods or numbers. Earlier levels of the index
        tell several series apart. A row whose value is NaN counts as absent.
    every : str, optional
        Gather dated rows by "hour", "day", "week", "month", "quarter", "year" or any pandas
        period, such as "3D". By default the step is the longest on which all times lie. A sum
        over a first or last period that the rows cover only in part is left out, with a warning.
        So is a lone series' sum over a period with a long hole, unless ``gaps="zero"``.
    repeats : {"sum", "mean"}, default="sum"
        How to join the rows of one step.
    gaps : {"auto", "zero", "interpolate", "keep"}, default="auto"
        What a step with no row gets: 0, from the first time of all series to the last; or, within
        each series' own ends, a straight line or NaN. "auto" takes several series for a ledger if
        their rows share steps or leave over a quarter empty, warns, and writes 0. Otherwise it
        keeps NaN, unless over a quarter of the steps are empty, which is an error.
    start, end : date-like, optional
        With `every`, the first and the last period, which are then kept even if covered in part.
        Rows outside them are left out.

    Returns
    -------
    Series
        Indexed like `y`, in order, and by periods if `every` is given.

    See Also
    --------
    ledger_to_panel : The same for a table of records, with sums and zeros.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmodreg.forecasting import regularize
    >>> days = pd.to_datetime(["2024-03-01", "2024-03-02", "2024-03-02", "2024-03-04"])
    >>> regularize(pd.Series([1.0, 2.0, 3.0, 9.0], days), gaps="interpolate")
    2024-03-01    1.0
    2024-03-02    5.0
    2024-03-03    7.0
    2024-03-04    9.0
    Freq: D, dtype: float64
    """
    even = even_steps(y, every, repeats=repeats, gaps=gaps, start=start, end=end)
    for guess in even.guesses:
        warnings.warn(guess, stacklevel=2)
    return even.values


def even_steps(
    y: pd.Series,
    every: str | None = None,
    *,
    repeats: str = "sum",
    gaps: str = "auto",
    start: Any = None,
    end: Any = None,
    max_values: int = _MAX_VALUES,
) -> EvenSeries:
    """Do the work of `regularize`, and say what was done."""
    check_option("repeats", repeats, ["sum", "mean"])
    check_option("gaps", gaps, ["auto", "zero", "interpolate", "keep"])
    y = _known_rows(y)
    codes, times = pd.factorize(y.index.get_level_values(-1), sort=True)
    times = times.rename(y.index.names[-1])
    notes = []
    if (days := local_days(times)) is not None:
        times = days
        notes.append(Message("The times are taken as local days, across a change of the clocks."))
    if every is not None:
        grid, positions, n_steps, guesses = _gather(times, every, repeats == "sum", start, end)
    elif start is None and end is None:
        grid, guesses = TimeGrid.infer(times), []
        positions = grid.positions(times)
        n_steps = int(positions[-1]) + 1
        if positions.min() < 0:
            raise ParameterError("The times are uneven. ", _remedy(times))
    else:
        raise ParameterError(Parameter("start"), " and end need ", Parameter("every"), ".")

    keys, owners = _split_series(y.index)
    shape = 1 if keys is None else len(keys), n_steps
    if shape[0] * n_steps > max_values:
        size = f"{shape[0]:,} series of {n_steps:,} steps exceed the limit of {max_values:,} values"
        raise ParameterError(f"{size}. ", _remedy(times))
    is_inside = ((positions >= 0) & (positions < n_steps))[codes]
    cells = (owners * n_steps + positions[codes])[is_inside]
    table, is_known = _tabulate(cells, y.to_numpy(float)[is_inside], shape, repeats)

    n_repeats = len(cells) - int(np.count_nonzero(is_known))
    notes += [_describe_repeats(repeats, grid.unit)] if n_repeats else []
    if every is not None and repeats == "sum" and gaps != "zero":
        holes = _holes(times, grid, n_steps)
        # In a ledger of several series, a time without rows may well be one without business.
        if keys is None:
            table[:, holes] = np.nan
        guesses += _describe_holes(holes, grid, is_left_out=keys is None)
    rule = gaps
    if gaps == "auto":
        share = n_repeats / max(len(cells), 1) * (repeats == "sum")
        rule = _guess_gaps(is_known, share, grid.unit, times)
    values, filled = _fill_gaps(table, is_known, rule, keys, grid)
    (guesses if (gaps, rule) == ("auto", "zero") else notes).extend(filled)
    return EvenSeries(values.rename(y.name), grid, notes, guesses)


def _known_rows(y: Any) -> pd.Series:
    if not isinstance(y, pd.Series) or not pd.api.types.is_numeric_dtype(y):
        raise ValueError("y must be a Series of numbers, such as table.set_index(time)[value].")
    levels = y.index.levels if isinstance(y.index, pd.MultiIndex) else [y.index]
    if levels[-1].dtype.kind not in "iufMm" and not isinstance(levels[-1], pd.PeriodIndex):
        raise ValueError("y must be indexed by dates or numbers: convert text with pd.to_datetime.")
    codes = getattr(y.index, "codes", None)
    if y.index.hasnans if codes is None else any((level < 0).any() for level in codes):
        raise ValueError("The index of y has missing values: fill them or drop those rows.")
    if not y.count():
        raise ValueError("y has no values.")
    return y.dropna() if y.hasnans else y


def _gather(
    times: pd.Index, every: str, whole_only: bool, start: Any, end: Any
) -> tuple[TimeGrid, Ints, int, list[Message]]:
    """Return the grid of periods, the position of each time, the count of periods, and notes."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex):
        raise ParameterError(Parameter("every"), f" needs dates, but '{times.name}' holds numbers.")
    times, freq = times.tz_localize(None), _PERIODS.get(every, every)
    try:
        periods = times.to_period(freq)
    except (ValueError, TypeError) as error:
        wanted = f" must be one of {list(_PERIODS)} or a pandas period, got {every!r}."
        raise ParameterError(Parameter("every"), wanted) from error
    first = periods.min() if start is None else _period_of(start, freq)
    last = periods.max() if end is None else _period_of(end, freq)
    if last.ordinal < first.ordinal:
        raise ValueError(f"end, {last}, comes before start, {first}.")
    width = periods.freq.n
    last = first + (last.ordinal - first.ordinal) // width

    # The sum over a part of a period would pass for a slump.
    pause, partial = times.diff().to_series().quantile(0.95), []
    if whole_only and start is None and times[0] - first.start_time >= pause:
        first, partial = first + 1, [first]
    if whole_only and end is None and last.end_time - times[-1] > pause:
        last, partial = last - 1, [*partial, last]
    if last < first:
        raise ParameterError(
            "The rows cover no whole step. Give a shorter ", Parameter("every"), "."
        )
    grid = TimeGrid(pd.PeriodIndex([first], name=times.name), periods.freq)
    notes = [
        Message(f"Left out the {grid.unit} {period}, which the rows cover only in part.")
        for period in partial
    ]
    n_steps = (last.ordinal - first.ordinal) // width + 1
    return grid, (periods.asi8 - first.ordinal) // width, n_steps, notes


def _holes(times: pd.Index, grid: TimeGrid, n_steps: int) -> Ints:
    """Return the periods of which a good part falls into an unusually long pause."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 3:
        return np.empty(0, dtype=np.int64)
    seconds, edges = (
        each.tz_localize(None).as_unit("s").asi8
        for each in (times, grid.labels(0, n_steps + 1).to_timestamp())
    )
    pauses = np.diff(seconds)
    usual = np.quantile(pauses, 0.95)
    lost = np.append(0, np.cumsum((pauses - usual) * (pauses > _HOLE_PAUSES * usual)))
    is_hole = np.diff(np.interp(edges, seconds, lost)) > _HOLE_SHARE * np.diff(edges)
    # A period with no row at all is a gap like any other.
    return np.flatnonzero(is_hole & (np.diff(seconds.searchsorted(edges)) > 0))


def _describe_holes(holes: Ints, grid: TimeGrid, is_left_out: bool) -> list[Message]:
    if not len(holes):
        return []
    first = grid.labels(holes[0], holes[0] + 1)[0]
    others = f" and {len(holes) - 1} more" if len(holes) > 1 else ""
    fault = f"The {grid.unit} {first}{others} had a long stretch without rows"
    if not is_left_out:
        return [Message(f"{fault}, which counts as 0.")]
    remedy = Parameter("gaps", "zero")
    return [Message(f"{fault}, so the sum counts as missing. To keep it, give ", remedy, ".")]


def _period_of(time: Any, freq: str) -> pd.Period:
    return pd.Period(time.start_time if isinstance(time, pd.Period) else time, freq)


def _split_series(index: pd.Index) -> tuple[pd.MultiIndex | None, Ints]:
    """Return the sorted labels of the series, if there are any, and the series of each row."""
    if index.nlevels == 1:
        return None, np.zeros(len(index), np.int64)
    codes = pd.DataFrame(dict(enumerate(index.codes[:-1])))
    groups = codes.groupby(list(codes))
    used = groups.size().index.to_frame()
    labels = [np.asarray(index.levels[level])[used[level]] for level in used]
    keys, order = pd.MultiIndex.from_arrays(labels, names=index.names[:-1]).sortlevel()
    return keys, np.argsort(order)[groups.ngroup().to_numpy()]


def _tabulate(
    cells: Ints, values: Floats, shape: tuple[int, int], repeats: str
) -> tuple[Floats, np.ndarray]:
    """Return a table with a row a series and 0 in empty cells, and which cells have a value."""
    table = np.bincount(cells, values, shape[0] * shape[1]).astype(float, copy=False)
    if repeats == "mean":
        table /= np.maximum(np.bincount(cells, minlength=len(table)), 1)
    is_known = np.zeros(len(table), dtype=bool)
    is_known[cells] = True
    return table.reshape(shape), is_known.reshape(shape)


def _describe_repeats(repeats: str, unit: str) -> Message:
    done, other = ("added up", "mean") if repeats == "sum" else ("averaged", "sum")
    return Message(
        f"Rows of the same {unit} were {done}. The other way is ", Parameter("repeats", other), "."
    )


def _within_ends(is_known: np.ndarray) -> np.ndarray:
    """Mark the steps from each series' first value to its last."""
    has_begun = np.logical_or.accumulate(is_known, axis=1)
    return has_begun & np.logical_or.accumulate(is_known[:, ::-1], axis=1)[:, ::-1]


def _guess_gaps(is_known: np.ndarray, repeated: float, unit: str, times: pd.Index) -> str:
    """Take several series for a ledger if their rows share steps or leave many out."""
    total = int(np.count_nonzero(_within_ends(is_known)))
    missing = total - int(np.count_nonzero(is_known))
    is_sparse = missing > MAX_ABSENT * total
    is_calendar = unit not in ("step", "minute", "hour")
    is_even = np.mean(~is_known.any(axis=0)) <= MAX_ABSENT or (is_calendar and repeated > 0)
    if len(is_known) > 1 and is_even and (repeated > _LEDGER_REPEATS or is_sparse):
        return "zero"
    if is_sparse:
        raise ParameterError(
            f"The times are uneven: {missing:,} of {counted(total, unit)} have no value. ",
            _remedy(times),
            " Or fill the gaps with ",
            Parameter("gaps", "zero"),
            " or ",
            Parameter("gaps", "interpolate"),
            ".",
        )
    return "keep"


def _fill_gaps(
    table: Floats, is_known: np.ndarray, rule: str, keys: pd.MultiIndex | None, grid: TimeGrid
) -> tuple[pd.Series, list[Message]]:
    """Return the table as one long series, and a note if it had gaps."""
    index = _long_index(keys, grid.labels(0, table.shape[1]))
    if rule == "zero":
        values = pd.Series(table.ravel(), index, copy=False)
    else:
        frame = pd.DataFrame(np.where(is_known, table, np.nan))
        frame = frame.interpolate(axis=1) if rule == "interpolate" else frame
        values, is_inside = pd.Series(frame.to_numpy().ravel(), index), _within_ends(is_known)
        values = values if is_inside.all() else values[is_inside.ravel()]
    missing = len(values) - int(np.count_nonzero(is_known))
    done, other = f"Interpolated {counted(missing, 'missing value')}", "zero"
    if rule == "zero":
        done, other = f"Counted {counted(missing, grid.unit)} with no row as 0", "interpolate"
    note = Message(f"{done}. The other way is ", Parameter("gaps", other), ".")
    return values, [note] if missing else []


def _long_index(keys: pd.MultiIndex | None, times: pd.Index) -> pd.Index:
    if keys is None:
        return times
    codes = [np.repeat(level, len(times)) for level in keys.codes]
    codes.append(np.tile(np.arange(len(times), dtype=np.int32), len(keys)))
    names = [*keys.names, times.name]
    return pd.MultiIndex([*keys.levels, times], codes, names=names, verify_integrity=False)


def _remedy(times: pd.Index) -> Message:
    if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        return Message("Gather the rows with ", Parameter("every", "day"), ", week or month.")
    by_row = Wording("Use reset_index(drop=True)", "Give --time row")
    return Message(by_row, " to take the rows as evenly spaced.")
