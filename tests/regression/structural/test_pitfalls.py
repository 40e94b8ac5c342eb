"""Series and arguments on which a search, a season or a proof easily goes wrong."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from skmodreg import StructuralBreakRegression
from skmodreg.inference import break_test, loss_profile, prediction_intervals

T = np.arange(120.0)
X = T[:, None]


def noise(n=120, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def fit(y, sample_weight=None, **params):
    return StructuralBreakRegression(**params).fit(np.arange(len(y))[:, None], y, sample_weight)


@pytest.mark.parametrize(("length", "n_steps"), [(20, 5), (20, 12), (30, 20)])
@pytest.mark.parametrize("periods", ["auto", None])
def test_a_staircase_gets_all_its_steps_and_no_season(length, n_steps, periods):
    t = np.arange(length * (n_steps + 1))
    model = fit(20 + 6 * (t // length) + noise(len(t)), periods=periods)
    assert model.breakpoints_ == pytest.approx(t[length - 1 : -1 : length], abs=1)
    assert len(model.periods_) == 0


@pytest.mark.parametrize("wave", [np.sin(np.pi * np.arange(480) / 12), np.arange(480) % 24 > 8])
def test_a_pattern_that_returns_to_its_level_stays_a_season(wave):
    model = fit(6 * wave + noise(480))
    assert (model.periods_.tolist(), model.n_breakpoints_) == ([24], 0)


@pytest.mark.parametrize(("period", "n"), [(80, 520), (200, 1100)])
def test_a_long_strong_season_gets_its_exact_period(period, n):
    model = fit(np.abs(np.arange(n) % period - period / 2) + noise(n))
    assert (model.periods_.tolist(), model.n_breakpoints_) == ([period], 0)


def test_rounding_error_is_no_season():
    assert len(fit((1000 + T / 10).astype(np.float32)).periods_) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_small_jump_at_a_sharp_bend_is_found(seed):
    model = fit(np.abs(T - 60.4) + noise(seed=seed) / 1000)
    assert model.breaks_["kind"].tolist() == ["both"]


@pytest.mark.parametrize("spike", [59, 62, 64])
def test_a_spike_near_an_event_is_set_aside(spike):
    model = fit(noise() + 5 * (T > 60) + 40 * (spike == T), events=[61])
    assert (model.outliers_.tolist(), model.n_breakpoints_) == ([spike], 0)
    assert model.breaks_["level_change"].item() == pytest.approx(5, abs=0.7)


@pytest.mark.parametrize("event", [2, 116, 118])
def test_an_event_near_an_end_keeps_the_times_that_show_it(event):
    model = fit(noise() + 30 * (event <= T), events=[event])
    assert len(model.outliers_) == 0


@pytest.mark.parametrize("size", ["auto", 3])
def test_a_search_that_had_no_time_proves_nothing(size):
    with pytest.warns(ConvergenceWarning):
        model = fit(noise() + 5 * (T > 60), n_breakpoints=size, time_limit=1e-9)
    assert (model.optimal_, model.lower_bound_) == (False, 0)


def test_a_deviance_below_the_number_of_rows_is_profiled_and_tested():
    y = 1.0 * (np.random.default_rng(0).random(120) < np.where(T > 60, 0.1, 0.9))
    y[:10] = y[-10:] = 0
    model = fit(y, n_breakpoints=1, loss="binomial", outliers=None)
    assert model.objective_ < len(y)
    assert loss_profile(model, X, y)["objective"].min() == pytest.approx(model.objective_)
    assert break_test(model, X, y, n_resamples=19, random_state=0).pvalue <= 0.1


def test_events_may_be_a_bare_array_but_not_pairs():
    assert fit(noise(), events=np.array(61.0)).breakpoints_.tolist() == [60]
    with pytest.raises(ValueError, match="events must be a list of times, or a dict"):
        fit(noise(), events=[(61, "shift")])


def test_a_covariate_that_repeats_an_event_is_named():
    table = pd.DataFrame({"t": T, "law": T > 60})
    model = StructuralBreakRegression(events=[61]).fit(table, noise() + 5 * (T > 60))
    assert "Left out, with a coefficient of 0: law." in model.summary(n_resamples=0)


@pytest.mark.parametrize(
    ("y", "loss", "note"),
    [
        (1.0 * (T > 60), "binomial", "every value is 1, and so is the fit"),
        (np.where(T > 60, 0.002, 0.001), "poisson", "give the exposures or the trials"),
        (noise() * np.where(T < 20, 8, 1) + 20 * (T > 60), "squared_error", "spread of the noise"),
    ],
)
def test_the_summary_says_when_the_model_does_not_suit(y, loss, note):
    assert note in fit(y, loss=loss).summary(n_resamples=0)
    assert note not in fit(np.round(9 + noise() + 5 * (T > 60))).summary(n_resamples=0)


def test_new_observations_get_intervals_after_an_outlier_was_set_aside():
    y = noise() + 5 * (T > 60) + 30 * (T == 30)
    model = fit(y)
    table = prediction_intervals(model, X, y, X[[100]], n_resamples=39, random_state=0)
    assert model.outliers_.tolist() == [30]
    assert table[["lower", "upper"]].to_numpy()[0] == pytest.approx([3, 7], abs=0.7)


def test_a_long_row_of_steps_is_not_taken_for_a_random_walk():
    levels = np.random.default_rng(0).choice([-12, 12], 131).cumsum()
    model = fit(np.repeat(levels, 16) + noise(131 * 16), periods=None)
    assert model.breakpoints_.tolist() == list(range(15, 130 * 16, 16))
