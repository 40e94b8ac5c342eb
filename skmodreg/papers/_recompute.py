"""All the papers in turn."""

import os
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from ..io import FileError
from . import _growth, _modular, _polygonal, _switching
from ._comparison import Comparison, compare


def recompute(folder: str | os.PathLike[str] | None = None) -> Iterator[Comparison]:
    """Recompute the figures of the four source papers that report any.

    Parameters
    ----------
    folder : path, default=None
        Holds ``irkutsk.csv`` (``year``, ``population_thousands``, ``rail_freight_mt`` and
        ``rail_passengers_thousands``, 2000 to 2021, from Rosstat) and ``us_durable_goods_va.csv``
        (``year`` and ``value_added_musd``, 1947 to 2016, from the Bureau of Economic Analysis).
        A paper whose file is not there is skipped.

    Yields
    ------
    Comparison
        For modular, polygonal and switching regression, and for the decomposition.

    Examples
    --------
    >>> from skmodreg.papers import recompute
    >>> papers = recompute()
    >>> modular, polygonal = next(papers), next(papers)
    >>> polygonal.figures.head(1).round(4)
                          figure published     ours
    0  polynomial of degree 3: F  50.55107  50.5511
    """
    if folder is not None and not Path(folder).is_dir():
        raise FileError(f"{os.fspath(folder)}: No such folder.")
    yield _from_file(_modular, folder)
    yield _polygonal.recompute()
    yield _switching.recompute()
    yield _from_file(_growth, folder)


def _from_file(paper: ModuleType, folder: str | os.PathLike[str] | None) -> Comparison:
    if folder is None or not Path(folder, paper.FILE).exists():
        return compare(paper.TITLE, [], f"Skipped: it needs {paper.FILE}.")
    return paper.recompute(Path(folder, paper.FILE))
