"""What a command found, and the one path by which that is printed and saved.

A new command subclasses `Finding`, writes a function that makes one from the rows of a series, and
puts them together like this::

    @click.command(cls=Command)
    @options.column_options
    @options.by_option
    @row_options
    @resampling_options
    @options.output_options(rows="the data and the fit", table="a row a segment")
    def example(file: str, **flags: Any) -> None:
        outputs = Outputs.pop_from(flags, file)  # Refuses bad names before any work.
        resampling, rows = Resampling.pop_from(flags), RowFlags.pop_from(flags)
        observations, timeline = rows.read(file, **flags)
        deliver(find_all(observations, find, resampling), outputs)

`output_options` adds --json, --plot, --report, --output and --table, and the flags of the file's
format; `Outputs` is in `_output`. `find_all`, in `_many`, calls ``find(observations, resampling)``
once, or for each series of --by, and then returns them as one finding, `Many`. A command that does
not resample calls `find_each` for --by, and its own function otherwise.

With --by, `find` may run in another process. So it is a module's function, or a `partial` of one,
and its finding can be pickled. It may call `note` and `working`, warn, and raise `ValueError` or
`click.ClickException`: each is shown under the name of its series, and the others go on.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._console import notes, working
from ._flags import as_printed
from ._output import Outputs, print_json, print_lines, save_page, save_plot, save_table

if TYPE_CHECKING:
    import pandas as pd

    from ..plotting import Report


class Finding(ABC):
    """What was found in one series. Each part is made only if a flag asks for it."""

    @abstractmethod
    def title(self) -> str:
        """Name the report, as in "Changes in sales"."""

    @abstractmethod
    def lines(self) -> list[str]:
        """Say it in words: first `describe_series`, then the answer, then what it rests on.

        Two spaces indent a line under the one before. A `Message` is shown with flags.
        """

    @abstractmethod
    def answer(self) -> dict[str, Any]:
        """Return the object that --json prints. It may hold tables, arrays, times and NaN."""

    @abstractmethod
    def rows(self) -> "pd.DataFrame":
        """Return what --output saves: a row a time. An index that has a name is saved too."""

    @abstractmethod
    def table(self) -> "pd.DataFrame":
        """Return what --table saves: the estimates, as numbers, with their bounds."""

    @abstractmethod
    def display(self) -> Any:
        """Return a display that is not drawn yet.

        Its ``plot()`` draws a new ``figure_`` and returns the display. For --by, its
        ``plot(ax, legend=False)`` draws the main panel alone.
        """

    def overview(self) -> dict[str, str]:
        """Return this series' row, as text, in the table that ends the answer for --by."""
        return {}

    def details(self) -> dict[str, list[Any]]:
        """Return what follows the words and the plot in a report; see `Report.add_section`."""
        return {}

    def words(self) -> list[str]:
        """Return the lines as they are printed."""
        return as_printed(self.lines())

    @cached_property
    def kept_display(self) -> Any:
        """The display, made only once, since its confidence band needs resampling."""
        return self.display()

    def figure(self) -> Any:
        """Draw the display in a new figure."""
        return self.kept_display.plot().figure_

    def add_to(self, report: "Report", heading: str | None = None) -> None:
        """Add the words, the plot and the details to a report."""
        report.add_section(self.words(), self.figure(), self.details(), heading=heading)


def deliver(finding: Finding, outputs: Outputs) -> None:
    """Save the files that were asked for, and then print the answer."""
    file, said = outputs.file, list(notes())
    if outputs.output is not None:
        save_table(finding.rows(), outputs.output, file)
    if outputs.table is not None:
        save_table(finding.table(), outputs.table, file)
    if outputs.plot is not None:
        with working("Drawing the plot"):
            figure = finding.figure()
        save_plot(figure, outputs.plot, file)
    if outputs.report is not None:
        from ..plotting import Report

        name = f" ({Path(file).name})" if file and file != "-" else ""
        report = Report(finding.title() + name, said)
        with working("Writing the report"):
            finding.add_to(report)
        save_page(report.to_html(), outputs.report, file)
    if outputs.as_json:
        print_json(finding.answer())
    else:
        print_lines(finding.words())
