"""A web page that stands alone. It is built as a tree, so no text can become markup."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self
from xml.etree.ElementTree import Element, SubElement, tostring

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from .. import __version__

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; line-height: 1.25 }
h2 { font-size: 1.3rem; margin-top: 2.5rem; border-top: 1px solid #ccc; padding-top: 1rem }
h3 { font-size: 1.05rem; margin: 1.6rem 0 .4rem }
p { margin: .3rem 0 }
.lead { font-size: 1.1rem }
.indent-1 { margin-left: 1rem }
.lead .indent-1 { font-weight: 600 }
.indent-2 { margin-left: 2rem; margin-top: 0; color: #555 }
.small { color: #555; font-size: .9rem }
img { max-width: 100%; margin: 1rem 0 }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .25rem 1.2rem .25rem 0; border-bottom: 1px solid #ddd;
  vertical-align: top }
th { border-bottom-color: #888; vertical-align: bottom }
/* On a narrow screen each row of a wide table is a list, so that nothing is clipped. */
@media screen and (max-width: 48rem) {
  body { margin-top: 1rem }
  h1 { font-size: 1.3rem }
  .lead { font-size: 1rem }
  .wide thead, .wide td:empty { display: none }
  .wide, .wide tbody, .wide tr { display: block }
  .wide tr { border-bottom: 1px solid #ccc; padding: .4rem 0 }
  .wide td { display: grid; grid-template-columns: 2fr 3fr; gap: .8rem; border: 0;
    padding: .1rem 0; overflow-wrap: anywhere }
  .wide td::before { content: attr(data-name); color: #555 }
}
footer { margin-top: 2.5rem }
@media print { img, table { break-inside: avoid } h2, h3 { break-after: avoid } }
"""
#: The page may load nothing and run nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
#: The most lines above the picture, so that it starts on a laptop's first screen.
_MAX_LEAD = 10
#: The characters of a table's row that fit on a screen of 360 pixels.
_PHONE = 36


class Report:
    """A web page of words, plots and tables.

    The page is one file, which loads nothing and holds no script. Names and labels stay text,
    whatever characters they have.

    Parameters
    ----------
    title : str
        The page's heading.
    notes : sequence of str, default=()
        Remarks for the end of the page, such as how the data were read.

    Examples
    --------
    >>> from skmodreg.plotting import Report
    >>> report = Report("2024").add_section(["Sales & costs rose."])
    >>> "Sales &amp; costs rose." in report.to_html()
    True
    """

    def __init__(self, title: str, notes: Sequence[str] = ()) -> None:
        self.title = title
        self.notes = notes
        self._sections: list[Element] = []

    def add_section(
        self,
        lines: Iterable[str],
        figure: Figure | None = None,
        details: Mapping[str, Sequence[Any]] | None = None,
        *,
        heading: str | None = None,
    ) -> Self:
        """Add a finding, its picture and its details. The figures are closed.

        Parameters
        ----------
        lines : iterable of str
            The words, with the finding first. Two spaces indent a line under the one before.
        figure : Figure, default=None
            It follows the first list of indented lines, or else the third line.
        details : dict from str to list, default=None
            Under each title, any tables, figures and remarks: DataFrames, whose cells are written
            as text and whose index is not, Figures, and strings.
        heading : str, default=None
            What tells this section from others.

        Returns
        -------
        report : Report
            This report.
        """
        section, lines = Element("section"), list(lines)
        if heading is not None:
            _add_text(section, "h2", heading)
        n_lead = _lead_length(lines)
        _add_lines(SubElement(section, "div", {"class": "lead"}), lines[:n_lead])
        if figure is not None:
            _add_figure(section, figure, "The data and the fit")
        _add_lines(section, lines[n_lead:])
        for title, parts in (details or {}).items():
            _add_text(section, "h3", title)
            for part in parts:
                if isinstance(part, pd.DataFrame):
                    _add_table(section, part)
                elif isinstance(part, Figure):
                    _add_figure(section, part, title)
                else:
                    _add_text(section, "p", part, "small")
        self._sections.append(section)
        return self

    def add_overview(self, table: pd.DataFrame) -> Self:
        """Add a table that sums up many series.

        Parameters
        ----------
        table : DataFrame
            A row a series. Its cells are written as text, and its index is not.

        Returns
        -------
        report : Report
            This report.
        """
        self._sections.append(Element("section"))
        _add_table(self._sections[-1], table)
        return self

    def to_html(self) -> str:
        """Return the page, which is to be saved as UTF-8."""
        page = Element("html", lang="en")
        head, body = SubElement(page, "head"), SubElement(page, "body")
        SubElement(head, "meta", charset="utf-8")
        SubElement(head, "meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY})
        SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
        _add_text(head, "title", self.title)
        _add_text(head, "style", _STYLE)
        _add_text(SubElement(body, "header"), "h1", self.title)
        body.extend(self._sections)
        footer = SubElement(body, "footer")
        for note in [*self.notes, f"Made with skmodreg {__version__}."]:
            _add_text(footer, "p", note, "small")
        return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"


def _lead_length(lines: list[str]) -> int:
    """Count the lines above the picture: up to the end of the first indented list, unless long."""
    is_indented = [line.startswith(" ") for line in [*lines, ""]]
    if True not in is_indented[:4]:
        return 3
    start = is_indented.index(True)
    end = is_indented.index(False, start)
    return end if end <= _MAX_LEAD else max(start - 1, 0)


def _add_lines(parent: Element, lines: list[str]) -> None:
    for line in lines:
        depth = (len(line) - len(line.lstrip())) // 2
        _add_text(parent, "p", line.strip(), f"indent-{depth}" if depth else None)


def _add_text(parent: Element, tag: str, text: str, style: str | None = None) -> None:
    """Add an element that holds text, perhaps of a class of the style sheet."""
    SubElement(parent, tag, {} if style is None else {"class": style}).text = text


def _add_table(parent: Element, table: pd.DataFrame) -> None:
    """Add a table of text, without its index."""
    columns = zip(table.columns, *table.to_numpy(), strict=True)
    width = sum(2 + max(len(str(cell)) for cell in column) for column in columns)
    element = SubElement(parent, "table", {"class": "wide"} if width > _PHONE else {})
    head, body = SubElement(SubElement(element, "thead"), "tr"), SubElement(element, "tbody")
    for name in table.columns:
        _add_text(head, "th", str(name))
    for cells in table.to_numpy():
        row = SubElement(body, "tr")
        for name, cell in zip(table.columns, cells, strict=True):
            SubElement(row, "td", {"data-name": str(name)}).text = str(cell)


def _add_figure(parent: Element, figure: Figure, description: str) -> None:
    """Add a figure as a picture within the page, and close it."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=130, metadata={"Software": None})
    plt.close(figure)
    source = "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
    SubElement(parent, "img", src=source, alt=description)
