"""Monthly series without an event, for the coverage of an effect's interval.

This needs only NumPy and pandas, so that a peer can read it in an environment of its own.
"""

import numpy as np
import pandas as pd

N_BEFORE, N_AFTER = 96, 12
MONTHS = pd.date_range("2010-01-01", periods=N_BEFORE + N_AFTER, freq="MS", name="month")
#: Each has a season and a trend. Then the correlation, the step of the level's walk in deviations
#: of the noise, and whether the values are overdispersed counts.
SETTINGS = {
    "season": (0.0, 0.0, False),
    "AR(0.5)": (0.5, 0.0, False),
    "wandering": (0.0, 0.3, False),
    "counts": (0.0, 0.0, True),
    "all at once": (0.5, 0.3, True),
}


def simulate(setting, seed, lift=0.0):
    """Return a series near 100 with a noise of 5%, its last year lifted; and the gain."""
    rho, step, is_count = SETTINGS[setting]
    rng, t = np.random.default_rng(seed), np.arange(len(MONTHS))
    noise = rng.normal(size=len(t))
    for i in t[1:]:
        noise[i] = rho * noise[i - 1] + np.sqrt(1 - rho**2) * noise[i]
    level = step * rng.normal(size=len(t)).cumsum()
    moves = 0.1 * t + 10 * np.sin(2 * np.pi * (t / 12 + rng.random())) + 5 * (level + noise)
    plain = rng.poisson(400 * np.exp(moves / 100)) if is_count else 100 + moves
    gain = lift * plain * (t >= N_BEFORE)
    gain = gain.round() if is_count else gain
    return pd.Series(plain + gain, MONTHS, name="y"), float(gain.sum())
