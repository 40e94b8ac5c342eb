"""How often break_test rejects at the 5% level: its size without a break, and its power with one.

With 19 resamples a series the level is exactly 1/20, so the size is measured soundly; the power
is below that with the default 999. The run takes about 3 minutes.
"""

import argparse

from _common import print_table

# isort: split
import numpy as np
from inference_coverage import MODELS, Case, make_noise, make_series

from skmodreg.inference import break_test

CASES = [
    *(
        Case("polygonal", 1, "none", n, noise)
        for n in (30, 100)
        for noise in ("normal", "t3", "AR 0.5")
    ),
    Case("switching", 1, "none", 30, "normal"),
    Case("switching", 1, "none", 100, "AR 0.5"),
    Case("polygonal", 1, "faint", 30, "normal"),
    Case("polygonal", 1, "clear", 100, "AR 0.5"),
]


def run(number: int, options: argparse.Namespace) -> list[object]:
    case, rng, rejected = CASES[number], np.random.default_rng([options.seed, number]), 0
    for seed in range(options.series):
        t = np.linspace(0, 1, case.n)
        if case.change == "none":
            y = rng.normal(0, 5) * t + make_noise(case.noise, case.n, rng)
        else:
            y = make_series(case, rng)[1]
        model = MODELS[case.model](1).fit(t[:, None], y)
        result = break_test(model, t[:, None], y, n_resamples=options.resamples, random_state=seed)
        rejected += result.pvalue <= 0.05
    return [case.model, case.change, case.n, case.noise, f"{rejected / options.series:.1%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=400)
    parser.add_argument("--resamples", type=int, default=19)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, nargs="*", default=range(len(CASES)))
    options = parser.parse_args()
    print(f"One break against none: {options.series} series, {options.resamples} resamples each.")
    header = ["model", "true change", "n", "noise", "rejected"]
    print_table(header, (run(number, options) for number in options.cases))
