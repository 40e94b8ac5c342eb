"""Proofs at four layers on 22 to 32 points, beside another checkout of the package.

Run it as ``python benchmarks/modular_four_layers.py OTHER_CHECKOUT``. Times are processor times.
"""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from _common import data_dir, duration, print_table, processor_time

# isort: split
import numpy as np
import pandas as pd


def measure() -> dict[str, tuple[float, float]]:
    from skmodreg import ModularRegression
    from skmodreg.datasets import load_oil_imports

    series = dict(pd.read_csv(data_dir() / "irkutsk.csv").iloc[:, 2:])
    series["oil imports"] = load_oil_imports(return_X_y=True)[1]
    ModularRegression(3).fit(np.arange(200)[:, None], np.abs(np.arange(200) % 50 - 25))  # compile
    ModularRegression(4).fit(np.arange(16)[:, None], np.sin(np.arange(16) ** 2))
    found = {}
    for name, y in series.items():
        model = ModularRegression(4, solver="exact", time_limit=None)
        seconds, _ = processor_time(partial(model.fit, np.arange(len(y))[:, None], y), repeats=1)
        assert model.optimal_
        found[name] = seconds, model.objective_
    return found


def measure_in(checkout: Path) -> dict[str, list[float]]:
    variables = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.check_output([sys.executable, __file__], env=variables))


if __name__ == "__main__" and len(sys.argv) == 1:
    print(json.dumps(measure()))
elif __name__ == "__main__":
    data_dir()
    ours, other = measure_in(Path(__file__).resolve().parents[1]), measure_in(Path(sys.argv[1]))
    seconds, losses = np.array([[ours[name], other[name]] for name in ours]).T
    assert np.allclose(*losses, rtol=1e-6), "The two optima differ."
    print_table(
        ["series", "time", "the other's"],
        ([name, *map(duration, pair)] for name, pair in zip(ours, seconds.T, strict=True)),
    )
    print(f"\n{np.exp(np.log(seconds[1] / seconds[0]).mean()):.2f} times as fast")
