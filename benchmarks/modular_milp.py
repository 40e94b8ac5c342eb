"""Two layers on the Irkutsk series: the exact search, solver="mip", and the paper's MILP."""

from functools import partial

from _common import data_dir, duration, print_table, timed

# isort: split
from collections.abc import Iterator
from itertools import product

import mip
import pandas as pd

from skmodreg import ModularRegression

BIG_M, CUT_OFF = 100_000, 30


def solve_as_printed(y: list[float], p: int) -> mip.Model:
    """Solve equations (4) to (16) of the paper with CBC's defaults."""
    model = mip.Model(solver_name=mip.CBC)
    model.verbose, model.threads = 0, 1
    alpha = [[model.add_var(lb=-mip.INF) for _ in range(2)] for _ in range(p + 1)]
    patterns = list(product([1, -1], repeat=p))
    sigma = [model.add_var(var_type=mip.BINARY) for _ in patterns]
    model += mip.xsum(sigma) == 1
    errors = []
    for t, value in enumerate(y, 1):
        u, v = ([model.add_var() for _ in range(p)] for _ in range(2))
        g, h = model.add_var(), model.add_var()
        errors += [g, h]
        model += u[0] - v[0] == alpha[0][0] + alpha[0][1] * t
        for k in range(p):
            delta = model.add_var(var_type=mip.BINARY)
            model += u[k] <= BIG_M * delta
            model += v[k] <= BIG_M * (1 - delta)
        for k, (signs, chosen) in product(range(1, p + 1), zip(patterns, sigma, strict=True)):
            layer = alpha[k][0] + alpha[k][1] * t + signs[k - 1] * (u[k - 1] + v[k - 1])
            difference = u[k] - v[k] - layer if k < p else value - layer - g + h
            model += difference <= BIG_M - BIG_M * chosen
            model += difference >= BIG_M * chosen - BIG_M
    model.objective = mip.minimize(mip.xsum(errors))
    model.optimize(max_seconds=CUT_OFF)
    return model


def rows() -> Iterator[list[object]]:
    table = pd.read_csv(data_dir() / "irkutsk.csv")
    for name in table.columns[2:]:
        X, y = table[["t"]], table[name]
        exact = ModularRegression(2).fit(X, y)
        ours, _ = timed(partial(exact.fit, X, y), repeats=21)
        by_mip, milp = timed(partial(ModularRegression(2, solver="mip").fit, X, y), repeats=1)
        printed, paper = timed(partial(solve_as_printed, y.tolist(), 2), repeats=1)
        proven = paper.status == mip.OptimizationStatus.OPTIMAL
        yield [
            name,
            f"{exact.objective_:.7g} in {duration(ours)}, proven {exact.optimal_}",
            f"{milp.objective_:.7g} in {duration(by_mip)}, proven {milp.optimal_}",
            f"{by_mip / ours:,.0f}",
            f"{paper.objective_value:.7g} in {duration(printed)}, "
            f"bound {paper.objective_bound:.3g}",
            f"{'' if proven else 'over '}{printed / ours:,.0f}",
        ]


if __name__ == "__main__":
    print_table(["series", "exact", 'solver="mip"', "ratio", "MILP as printed", "ratio"], rows())
