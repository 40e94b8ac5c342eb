"""The built-in example series."""

from importlib.resources import files

import pandas as pd


def load_oil_imports(*, return_X_y: bool = False) -> pd.DataFrame | tuple[pd.DataFrame, pd.Series]:
    """Load the yearly oil imports of the United States, 1973 to 2004.

    The values, in thousands of barrels a day, are those printed in table 1 of "Construction of
    multi-link polygonal regression equations", which takes them from Montgomery and Runger,
    *Applied Statistics and Probability for Engineers*, 4th edition. That paper prints 5436.982
    for 1984, as here, but computed with 5036.982.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return the two arguments of ``fit`` instead of one table.

    Returns
    -------
    data : DataFrame of shape (32, 2), or (DataFrame, Series)
        The columns ``year`` and ``imports``.

    Examples
    --------
    >>> from skmodreg.datasets import load_oil_imports
    >>> load_oil_imports().head(2)
       year   imports
    0  1973  6556.145
    1  1974  6112.184
    """
    with (files(__package__) / "us_oil_imports.csv").open(encoding="utf-8") as source:
        table = pd.read_csv(source)
    return (table[["year"]], table["imports"]) if return_X_y else table
