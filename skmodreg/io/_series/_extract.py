"""The steps from a table to a series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._typing import Floats
from .._errors import FileError, printable, quote
from .._parsing import NumberReader, Times, join_time_parts, parse_times, words
from .._request import Request
from .._tables import Column, Mask, Positions, Report, Table, as_strings, fill_down, spread
from .._write import unguard
from ._choose import time_beside
from ._doubt import plausible_values
from ._groups import are_distinct, combine, has_repeats
from ._profile import Profile
from ._repeats import check_one_round, explain_repeats, label_columns
from ._rows import Rows, first_table_end
from ._select import ROW, describe_choice, select_columns
from ._totals import are_totals, find_subtotals

BLANK_LABEL = "(blank)"


class Extraction:
    """Holds what the steps share."""

    def __init__(self, table: Table, request: Request, delimiter: str, report: Report) -> None:
        self.table, self.request, self.report = table, request, report
        self.selection = selection = select_columns(table, request, report)
        # Dates and codes may have points in them that say nothing about the decimal mark.
        profiles = {one.position: one for one in (*selection.values, *selection.others)}
        numeric = [position for position, one in profiles.items() if one.is_numeric]
        sample = table.cells[spread(len(table.cells))][:, numeric + selection.extra]
        context = sample.rearranged(np.ravel)
        self.numbers = NumberReader(request.decimal, delimiter, context, report)

    def run(self) -> tuple[pd.Series, pd.DataFrame]:
        """Return the values and the extra columns, sorted by their labels and times."""
        time, times, value = self._time_and_value()
        missing = self.request.missing
        values, is_coded = missing.read(value.column, self.numbers)
        has_value = ~np.isnan(values)
        if has_value.any() and not self.request.dropna:
            has_value |= times.valid & ~is_coded & ~missing.are_written(value.column.cells)
        rows = Rows(self.table, time, times, value.column, has_value, is_coded, missing)
        usable = self._usable_rows(rows, value)
        positions = self.selection.extra
        first_covariate = len(positions) - self.request.n_covariates
        extra = [
            self._categories(self.table[one], usable)
            if i >= first_covariate and Profile(self.table, one, missing).holds_words
            else self._extra_column(self.table[one], usable)
            for i, one in enumerate(positions)
        ]
        self._leave_out_unlabelled_totals(usable)
        labels = [self._labels(self.table[one], usable) for one in self.selection.by]
        if not has_repeats(known := times.values[usable]):
            check_one_round(self.selection, known)
        else:
            keys = combine(pd.factorize(times.values)[0], (codes for codes, _ in labels))
            self._settle_repeats(keys, value, np.nan_to_num(values), usable)

        numbered = f"{ROW} number" if ROW in self.table.names else ROW
        index = times.values.rename(numbered if time is None else time.name)
        index, order = _sorted_index(index, labels, np.flatnonzero(usable))
        frame = pd.DataFrame({i: column[order] for i, column in enumerate(extra)}, index)
        series = pd.Series(values[order], index, name=value.name, copy=False)
        return series, frame.set_axis([self.table.names[one] for one in positions], axis=1)

    def _time_and_value(self) -> tuple[Column | None, Times, Profile]:
        """Read the times, settle the column of values, and say what was chosen."""
        request, main = self.request, self.selection.time
        time, times = self._times()
        values = self.selection.values
        if request.value is None:
            values = plausible_values(values, self.selection.others, times, self.report)
        if request.time is None and main is not None and not self.selection.time_parts:
            beside = time_beside(self.table, main.position, values[0].position)
            if beside != main.position:
                self.selection.time = Profile(self.table, beside, main.missing)
                time, times = self._times()
        if request.time is None or request.value is None:
            choice = describe_choice(time.name if time else "", [one.name for one in values])
            self.report.notes.insert(0, choice)
        return time, times, values[0]

    def _times(self) -> tuple[Column | None, Times]:
        selection, n_rows = self.selection, len(self.table.cells)
        if selection.time is None:
            labels = (self.table[position].cells.factorize()[0] for position in selection.by)
            groups = pd.Series(combine(np.zeros(n_rows, dtype=np.intp), labels))
            numbers = pd.Index(groups.groupby(groups).cumcount().to_numpy() + 1)
            return None, Times(numbers, np.ones(n_rows, dtype=bool), np.zeros(n_rows, dtype=bool))
        parts = {role: profile.column for role, profile in selection.time_parts.items()}
        for role, profile in selection.time_parts.items():
            if profile.is_numeric and not profile.mentions(words.TIME | words.MINUTE):
                self.report.assume(f"Read {quote(profile.name)} as the {role}.")
        main = selection.time.column
        time = join_time_parts(main, parts) if parts else self._unmerged(main)
        times = parse_times(time, self.numbers, self.request.date_order, self.request.time_format)
        stated, values = self.report.time_types.get(time.name), times.values
        if stated is None or not isinstance(values, pd.DatetimeIndex):
            return time, times
        if isinstance(stated, pd.PeriodDtype):
            return time, times._replace(values=values.to_period(stated.freq))
        return time, times._replace(values=values.tz_localize("UTC").tz_convert(stated.tz))

    def _unmerged(self, time: Column) -> Column:
        """Fill in a time that is written once above the rows of several labels."""
        filled = time.cells.filled
        if not filled[0] or 3 * np.count_nonzero(~filled) < len(filled):
            return time
        above = fill_down(filled)
        names = [one.column for one in self.selection.others if not one.is_numeric]
        for label in [*(self.table[position] for position in self.selection.by), *names]:
            codes, distinct = label.cells.factorize()
            labels_recur = 2 * len(distinct) <= len(codes) + 2
            is_labelled = label.cells.filled[~filled].mean() > 0.9
            if labels_recur and is_labelled and are_distinct(combine(above, [codes])):
                self.report.note(f"Empty cells in {quote(time.name)} take the time above them.")
                rows = np.where(label.cells.filled, above, np.arange(len(above)))
                return replace(time, cells=time.cells[rows])
        return time

    def _usable_rows(self, rows: Rows, value: Profile) -> Mask:
        n_rows = len(rows.has_value)
        if rows.time is None:
            return rows.usable(n_rows, self.report)
        if self.request.time is None:
            rows.check_most_have_times()
        labels = [self.table[position] for position in self.selection.by]
        others = label_columns(self.selection, value)
        labels += [one.column for one in others if not one.is_numeric or one.is_identifier]
        end = first_table_end(rows, rows.time, labels, self.report)
        usable = rows.usable(end, self.report)
        if end < n_rows:
            is_complete = rows.times.valid & rows.has_value
            self.report.end_table(self.table, end, 2 * is_complete[end:].sum() > is_complete.sum())
        return usable

    def _extra_column(self, column: Column, usable: Mask) -> Floats:
        """Read a further column, and take the rows that lack a number in it out of `usable`."""
        values, _ = self.request.missing.read(column, self.numbers)
        lacking = usable & np.isnan(values)
        usable &= ~lacking
        if not usable.any():
            raise FileError(f"No row has both a value and a number in {quote(column.name)}.")
        self.report.leave_out(f"with no number in {quote(column.name)}", column, lacking)
        return values

    def _categories(self, column: Column, usable: Mask) -> pd.Categorical:
        """Read a covariate of text. An empty cell is a level, as in a column of holidays' names."""
        return pd.Categorical.from_codes(*self._labels(column, usable, may_fill=False))

    def _leave_out_unlabelled_totals(self, usable: Mask) -> None:
        """Take out of `usable` the rows that have "Total" in one column and no label in another."""
        lacking = usable & ~self.table.cells[:, self.selection.by].filled.all(axis=1)
        for profile in self.selection.others if lacking.any() else []:
            column, rows = profile.column, np.flatnonzero(lacking & usable)
            self._leave_out_totals(column, rows[are_totals(column.cells[rows])], usable)

    def _leave_out_totals(self, column: Column, rows: Positions, usable: Mask) -> None:
        if len(rows) < np.count_nonzero(usable):
            usable[rows] = False
            self.report.leave_out("of totals of other rows", column, rows)

    def _labels(
        self, column: Column, usable: Mask, may_fill: bool = True
    ) -> tuple[Positions, pd.Index]:
        """Return a code for each row and the sorted labels, as text, so that 007 and NA stay so."""
        codes, distinct = column.cells.factorize()
        filled = column.cells.filled
        if np.any(usable & ~filled):
            if may_fill and filled[0] and are_distinct(codes[filled]):
                self.report.note(f"Empty cells in {quote(column.name)} take the label above them.")
                codes = codes[fill_down(filled)]
            else:
                self.report.note(f"Empty cells in {quote(column.name)} are labelled {BLANK_LABEL}.")
        cleaned = as_strings(printable(unguard(label)) or BLANK_LABEL for label in distinct)
        ranks, labels = pd.factorize(cleaned, sort=True)
        return ranks[codes], pd.Index(labels, name=column.name)

    def _settle_repeats(
        self, keys: Positions, value: Profile, values: Floats, usable: Mask
    ) -> None:
        """Take the subtotals out of `usable`, and account for the times that still repeat."""
        for profile in self.selection.others:
            is_coded = profile.has_few_texts and profile.position != value.position
            if (is_coded or not profile.is_numeric) and not profile.holds_dates:
                rows = np.flatnonzero(usable)
                rows = rows[find_subtotals(profile.column.cells[rows], keys[rows], values[rows])]
                self._leave_out_totals(profile.column, rows, usable)
        explain_repeats(self.selection, value, usable, keys[usable], self.report)


def _sorted_index(
    times: pd.Index, labels: list[tuple[Positions, pd.Index]], rows: Positions
) -> tuple[pd.Index, Positions | slice]:
    """Return the index of some rows in order, and those rows. Rows that tie keep their order."""
    if not labels:
        if len(rows) == len(times) and times.is_monotonic_increasing:
            return times, slice(None)
        rows = rows[times[rows].argsort(kind="stable")]
        return times[rows], rows
    time_codes, distinct = pd.factorize(times[rows], sort=True)
    codes = [*(own[rows] for own, _ in labels), time_codes]
    levels = [*(level for _, level in labels), distinct.rename(times.name)]
    order = np.lexsort([own.astype(np.min_scalar_type(own.max())) for own in reversed(codes)])
    index = pd.MultiIndex(levels, [own[order] for own in codes], names=[one.name for one in levels])
    return index.remove_unused_levels(), rows[order]
