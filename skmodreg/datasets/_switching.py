"""The test signal of Knopov and Korkhin."""

import numpy as np
from numpy.typing import NDArray

from .._core import check_count, check_number

# The corners of the mean: four lines, joined by transitions of length 0.1.
_CORNER_TIMES = (0.0, 5.9, 6.0, 9.9, 10.0, 14.9, 15.0, 20.0)
_CORNER_VALUES = (5.0, 7.95, 9.95, 17.75, 19.75, 14.85, 15.85, 20.85)


def make_switching_signal(
    n_samples: int = 2001,
    *,
    amplitude: float = 1.0,
    phase: float | None = 0.0,
    noise: float = 0.0,
    random_state: int | np.random.Generator | np.random.RandomState | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Sample a signal that switches between four lines, with a sine wave as its error.

    On the times from 0 to 20 the mean is ``5 + 0.5 t``, ``-2.05 + 2 t``, ``29.75 - t`` and
    ``0.85 + t``. It switches at 5.9, 9.9 and 14.9, and takes 0.1 to reach each new line. The
    error is ``amplitude * sin(10 t + phase)``. The defaults give the experiment in [1]_.

    Parameters
    ----------
    n_samples : int, default=2001
        The number of evenly spaced times.
    amplitude : float, default=1.0
        The size of the sine wave.
    phase : float or None, default=0.0
        The phase of the sine wave. None draws it uniformly from 0 to 2 pi.
    noise : float, default=0.0
        The standard deviation of further, independent normal errors.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the random phase and the noise.

    Returns
    -------
    X : ndarray of shape (n_samples, 1)
        The times.
    y : ndarray of shape (n_samples,)
        The signal.

    References
    ----------
    .. [1] P. S. Knopov and A. S. Korkhin, "Switching regression construction method in
       continuous time with unknown switching points".

    Examples
    --------
    >>> from skmodreg.datasets import make_switching_signal
    >>> X, y = make_switching_signal(5, amplitude=0)
    >>> X.ravel(), y
    (array([ 0.,  5., 10., 15., 20.]), array([ 5.  ,  7.5 , 19.75, 15.85, 20.85]))
    """
    check_count("n_samples", n_samples, 2)
    check_number("amplitude", amplitude)
    if noise != 0:
        check_number("noise", noise, 0.0)
    rng = np.random.default_rng(random_state)
    if phase is None:
        phase = rng.uniform(0.0, 2 * np.pi)
    check_number("phase", phase)
    t = np.linspace(0.0, 20.0, n_samples)
    error = amplitude * np.sin(10 * t + phase) + noise * rng.standard_normal(n_samples)
    return t[:, None], np.interp(t, _CORNER_TIMES, _CORNER_VALUES) + error
