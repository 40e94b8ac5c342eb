import numpy as np
import pytest

from skmodreg.datasets import make_switching_signal

# Equation (62) of the paper, with its misprinted sign corrected: start, intercept, slope.
PIECES = [
    (0, 5, 0.5),
    (5.9, -110.05, 20),
    (6, -2.05, 2),
    (9.9, -180.25, 20),
    (10, 29.75, -1),
    (14.9, -134.15, 10),
    (15, 0.85, 1),
]


def test_signal_is_the_papers():
    X, y = make_switching_signal(1237, phase=0.3)
    t, (starts, intercepts, slopes) = X[:, 0], np.transpose(PIECES)
    piece = starts.searchsorted(t, side="right") - 1
    assert (t[0], t[-1]) == (0, 20)
    np.testing.assert_allclose(y, intercepts[piece] + slopes[piece] * t + np.sin(10 * t + 0.3))


def test_random_parts_follow_the_seed():
    def signal(seed, **options):
        return make_switching_signal(random_state=seed, **options)[1]

    np.testing.assert_array_equal(signal(1, phase=None, noise=1), signal(1, phase=None, noise=1))
    assert not np.allclose(signal(1, phase=None), signal(2, phase=None))
    assert np.std(signal(1, noise=0.5) - signal(1)) == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize(
    ("name", "value"), [("n_samples", 1), ("n_samples", 2.5), ("noise", -1), ("phase", np.nan)]
)
def test_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        make_switching_signal(**{name: value})
