"""How often ContinuousSwitchingRegression's "auto" chooses the true number of switches."""

from collections.abc import Iterator

from _common import print_table

# isort: split
import numpy as np
from scipy.signal import lfilter

from skmodreg import ContinuousSwitchingRegression

N_SERIES = 100
MODELS = {
    "discrete, bic": {"time_domain": "discrete"},
    "discrete, bic, degree 0": {"time_domain": "discrete", "degree": 0},
    "discrete, bic_ar1": {"time_domain": "discrete", "criterion": "bic_ar1"},
    "continuous, bic": {},
}


def rows() -> Iterator[list[object]]:
    for n in (20, 50, 200):
        t = np.arange(n)
        for jump, rho in [(0, 0.0), (4, 0.0), (0, 0.7), (8, 0.7)]:
            noise = np.random.default_rng(n).normal(size=(N_SERIES, n + 50))
            targets = lfilter([1], [1, -rho], noise)[:, 50:] + jump * (t > 0.4 * n)
            shares = []
            for options in MODELS.values():
                model = ContinuousSwitchingRegression(max_breakpoints=4, **options)
                sizes = np.array([model.fit(t[:, None], y).n_breakpoints_ for y in targets])
                shares.append(
                    f"{np.mean(sizes == (jump > 0)):.0%} / {np.mean(sizes > (jump > 0)):.0%}"
                )
            yield [n, jump, rho, *shares]


if __name__ == "__main__":
    print(f"Right / too many, of {N_SERIES} series with one jump or none and unit innovations:")
    print_table(["n", "jump", "AR(1) coefficient", *MODELS], rows())
