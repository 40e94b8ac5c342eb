"""``skmodreg compile``."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import click

from ._console import Command, working
from ._output import print_lines


@click.command("compile", cls=Command)
def compile_kernels() -> None:
    """Compile all solvers now, so that no later run waits for that.

    It takes a few minutes, once for each version and kind of processor. Run it when you build a
    container image, or before you start many jobs on a cluster.

    \b
    Examples:
      skmodreg compile
      NUMBA_CACHE_DIR=/shared/numba skmodreg compile
    """  # noqa: D301
    from ..solvers.runtime import JIT_IS_DISABLED, always_compiled, cache_folder

    if JIT_IS_DISABLED:
        raise click.ClickException("NUMBA_DISABLE_JIT is set, so nothing can be compiled.")
    for title, run in warm_ups().items():
        start = perf_counter()
        with always_compiled(), working(f"Compiling {title}"):
            run()
        try:
            folder = cache_folder()
        except OSError as error:
            raise click.ClickException(
                f"The machine code cannot be saved ({error}). Name a folder in NUMBA_CACHE_DIR."
            ) from error
        print_lines([f"{title}: {perf_counter() - start:.1f} s"])
    print_lines([f"The machine code is under {folder}"])


def warm_ups() -> dict[str, Callable[[], Any]]:
    """Return small jobs, each giving an array, that call every kernel. A new kernel needs one."""
    import numpy as np
    import pandas as pd

    from .. import decomposition, forecasting, inference, regression
    from ..solvers.search import warm_up_depth_first

    t = np.arange(14.0)
    X, y = t[:, None], 20 / (1 + np.exp(3 - t / 2)) + np.sin(t**2) + 5
    Z = np.column_stack([t, np.cos(t)])
    polygonal, modular = regression.PolygonalRegression, regression.ModularRegression
    switching, l1 = regression.ContinuousSwitchingRegression, "absolute_error"

    def fit(model: Any) -> Callable[[], Any]:
        return lambda: model.fit(X, y).predict(X)

    def find_changes(columns: Any, values: Any, **params: Any) -> Callable[[], Any]:
        model = regression.StructuralBreakRegression(2, **params)
        return lambda: model.fit(columns, values).predict(columns)

    def changes_tested() -> Any:
        shifted = y + 30 * (t > 6)
        model = regression.StructuralBreakRegression().fit(X, shifted)
        return inference.break_pvalues(model, X, shifted, n_resamples=1, random_state=0)

    def find_shared() -> Any:
        return regression.PanelBreakRegression().fit(X, np.column_stack([y, y[::-1]])).predict(X)

    def forecast(model: Any) -> Callable[[], Any]:
        return lambda: model.fit(pd.Series(y)).predict([1, 2]).to_numpy()

    return {
        "changes, with their p-values": changes_tested,
        "changes that many series share": find_shared,
        "bends and shifts": find_changes(X, y),
        "bends and shifts, with covariates": find_changes(np.hstack([X, np.cos(X**3)]), y),
        "bends and shifts, of counts": find_changes(X, y.round(), loss="poisson"),
        "polygons, least squares": fit(polygonal(2)),
        "polygons, with covariates or a shape": fit(polygonal(4, shape="increasing")),
        "polygons, absolute and quantile loss": fit(polygonal(4, loss=l1)),
        "modular models, least squares": fit(modular(1, loss="squared_error")),
        "modular models, absolute and quantile loss": fit(modular(1)),
        "modular models of many layers": lambda: warm_up_depth_first(t / t[-1], np.sin(t**2)),
        "switching models": fit(switching(1)),
        "switching models with shared columns": lambda: (
            switching(1, time_domain="discrete", shared_columns=[1]).fit(Z, y).predict(Z)
        ),
        "growth curves": fit(regression.BoundedGrowthTrend("logistic")),
        "denoising": lambda: decomposition.denoise(y, noise=0.1),
        "exponential smoothing": forecast(forecasting.SmoothingForecaster()),
        "local levels": forecast(forecasting.LocalLevelForecaster()),
        "calendar regressions": forecast(forecasting.CalendarRegressionForecaster()),
        "moving averages": forecast(forecasting.MovingAverageForecaster(3)),
        "autoregressions": forecast(forecasting.AutoregressiveForecaster()),
        "Croston's method": forecast(forecasting.CrostonForecaster()),
        "singular spectrum analysis": forecast(forecasting.SSAForecaster()),
    }
