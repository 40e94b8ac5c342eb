"""Coverage of 95% intervals for a logistic curve's limit and rate, and for a far forecast.

Each series has 30 points and ends when a given share of the growth is done. The forecast is of an
observation half the series' length beyond its end. There are 39 resamples a series.
"""

import argparse
import warnings

from _common import print_table

# isort: split
import numpy as np
from scipy.special import expit, logit

from skmodreg import BoundedGrowthTrend
from skmodreg.inference import confidence_intervals, prediction_intervals

RATE = 6.0


def run(share: float, n_series: int) -> list[str]:
    rng, t, results = np.random.default_rng(0), np.append(np.linspace(0, 1, 30), 1.5)[:, None], []
    trend = expit(RATE * (t[:, 0] - 1) + logit(share))
    for seed in range(n_series):
        y = trend + rng.normal(0, 0.03 * share, len(t))
        seen, options = (t[:-1], y[:-1]), {"n_resamples": 39, "random_state": seed}
        model = BoundedGrowthTrend("logistic", baseline=0).fit(*seen)
        table = confidence_intervals(model, *seen, **options)
        forecast = prediction_intervals(model, *seen, t[-1:], **options).iloc[0]
        pairs = [(table.loc["limit"], 1.0), (table.loc["rate"], RATE), (forecast, y[-1])]
        covered = [row["lower"] <= truth <= row["upper"] for row, truth in pairs]
        results.append([*covered, np.isinf(table.loc["limit", "upper"])])
    return [f"{share:.0%}", *(f"{mean:.1%}" for mean in np.mean(results, axis=0))]


def run_experiment(curve: str, n_series: int) -> list[str]:
    """Cover the ED50 or the join, from eight amounts with three replicates each."""
    if curve == "log_logistic":
        x, name, truth = np.repeat([0, 0.1, 0.3, 1, 3, 10, 30, 100], 3), "ed50", 2.5
        trend = 1 / (1 + (x / truth) ** 1.3) + 0.2
    else:
        x, name, truth = np.repeat(np.arange(0.0, 281, 40), 3), "join", 170.0
        trend = 1.5 - np.maximum(1 - x / truth, 0) ** 2
    rng, covered = np.random.default_rng(0), []
    for seed in range(n_series):
        seen = x[:, None], trend + rng.normal(0, 0.05, len(x))
        model = BoundedGrowthTrend(curve, baseline="free").fit(*seen)
        row = confidence_intervals(model, *seen, n_resamples=39, random_state=seed).loc[name]
        covered.append(row["lower"] <= truth <= row["upper"])
    return [curve, name, f"{np.mean(covered):.1%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=400)
    n_series = parser.parse_args().series
    warnings.simplefilter("ignore")
    print(f"Coverage from {n_series} series.")
    header = ["growth seen", "limit", "rate", "forecast", "open limits"]
    print_table(header, (run(share, n_series) for share in (0.9, 0.1)))
    curves = ("log_logistic", "quadratic_plateau")
    print_table(["curve", "parameter", "covered"], (run_experiment(c, n_series) for c in curves))
