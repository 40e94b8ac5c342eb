"""A web page that stands alone. It is built as a tree, so no text can become markup."""

import base64
import io
from xml.etree.ElementTree import Element, SubElement, tostring

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem }
h2 { font-size: 1.3rem; margin-top: 2.5rem; border-top: 1px solid #ccc; padding-top: 1rem }
h3 { font-size: 1.05rem; margin: 1.6rem 0 .4rem }
p { margin: .3rem 0 }
.indent-1 { margin-left: 1.5rem }
.indent-2 { margin-left: 3rem; margin-top: 0; color: #555 }
.small { color: #555; font-size: .9rem }
img { max-width: 100%; margin: 1rem 0 }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: .92rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .25rem 1.2rem .25rem 0; border-bottom: 1px solid #ddd }
td { white-space: nowrap }
th { border-bottom-color: #888; vertical-align: bottom }
footer { margin-top: 2.5rem }
@media print { img, table { break-inside: avoid } h2, h3 { break-after: avoid } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def add_text(parent: Element, tag: str, text: str, style: str | None = None) -> None:
    """Add an element that holds text, perhaps of a class of the style sheet."""
    SubElement(parent, tag, {} if style is None else {"class": style}).text = text


def add_table(parent: Element, table: pd.DataFrame) -> None:
    """Add a table of text, without its index."""
    element = SubElement(SubElement(parent, "div", {"class": "wide"}), "table")
    head, body = SubElement(SubElement(element, "thead"), "tr"), SubElement(element, "tbody")
    for name in table.columns:
        add_text(head, "th", str(name))
    for cells in table.to_numpy():
        row = SubElement(body, "tr")
        for cell in cells:
            add_text(row, "td", str(cell))


def add_figure(parent: Element, figure: Figure, description: str) -> None:
    """Add a figure as a picture within the page, and close it."""
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=130, metadata={"Software": None})
    plt.close(figure)
    source = "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
    SubElement(parent, "img", src=source, alt=description)


def write_page(title: str, content: list[Element]) -> str:
    """Return the HTML of a page, which may load nothing and run nothing."""
    page = Element("html", lang="en")
    head = SubElement(page, "head")
    SubElement(head, "meta", charset="utf-8")
    SubElement(head, "meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY})
    SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add_text(head, "title", title)
    add_text(head, "style", _STYLE)
    SubElement(page, "body").extend(content)
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"
