"""Sums of sinusoids with free frequencies, counted in cycles over the times [0, 1]."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..._stats import periodogram
from ..._typing import Floats

#: Closer frequencies cannot be told apart, and would beat against each other with vast amplitudes.
SEPARATION = 0.5
#: A frequency is estimated so sharply that criteria count it thrice, beside two coefficients.
COST_OF_FREE_HARMONIC = 5
_MAX_CELLS = 4_000_000


def waves(frequencies: Floats, t: Floats) -> Floats:
    """Return the sines, then the cosines, as columns."""
    angles = 2 * np.pi * t[:, None] * frequencies
    return np.hstack([np.sin(angles), np.cos(angles)])


@dataclass(frozen=True)
class Harmonics:
    """Frequencies, the coefficients of their `waves`, and the loss of the fit."""

    frequencies: Floats
    coef: Floats
    loss: float

    def __call__(self, t: Floats) -> Floats:
        return waves(self.frequencies, t) @ self.coef

    @property
    def amplitudes(self) -> Floats:
        """The amplitude of each sinusoid."""
        return np.hypot(*self.coef.reshape(2, -1))

    @property
    def phases(self) -> Floats:
        """The phase at time 0 of each sinusoid, written as a sine."""
        return np.arctan2(*self.coef.reshape(2, -1)[::-1])

    def by_frequency(self, t: Floats) -> Floats:
        """Return the derivatives by each frequency, with the phases held in mid-series."""
        angles = 2 * np.pi * t[:, None] * self.frequencies + self.phases
        return 2 * np.pi * (t[:, None] - 0.5) * self.amplitudes * np.cos(angles)

    def strongest_first(self) -> "Harmonics":
        """Return the same sum, ordered by amplitude."""
        order = np.argsort(-self.amplitudes, kind="stable")
        return Harmonics(
            self.frequencies[order], self.coef.reshape(2, -1)[:, order].ravel(), self.loss
        )


@dataclass(frozen=True)
class HarmonicProblem:
    """Weighted least squares of ``y = fixed @ c + envelope * harmonics(t)``, at sorted times.

    `band` holds the least and the greatest frequency allowed. Free frequencies keep their
    distance from those that are `taken`, such as the harmonics of a season. A loss of at most
    `floor` is rounding error.
    """

    t: Floats
    y: Floats
    w: Floats
    fixed: Floats
    envelope: Floats
    band: tuple[float, float]
    taken: tuple[float, ...] = ()
    floor: float = 0.0

    def at(self, frequencies: Floats) -> Harmonics:
        """Fit the coefficients for given frequencies."""
        return self._solve(frequencies)[0]

    def fixed_coef(self, harmonics: Harmonics) -> Floats:
        """Return the coefficients of the fixed columns."""
        basis, to_coef = self._fixed_space
        residuals = self.y - self.envelope * harmonics(self.t)
        return to_coef @ (np.sqrt(self.w) * residuals @ basis)

    def polish(self, frequencies: Floats, tolerance: float = 1e-11) -> Harmonics:
        """Improve all frequencies at once, by Gauss-Newton with the coefficients projected out.

        It stops once a step promises to lower the loss by less than the share `tolerance`.
        """
        fit, residual, span = self._solve(frequencies)
        for _ in range(40 if len(frequencies) else 0):
            slopes = self._project(fit.by_frequency(self.t) * self.envelope[:, None])
            slopes -= span @ (span.T @ slopes)
            descent = slopes.T @ residual
            at_edge = np.where(
                descent > 0, fit.frequencies >= self.band[1], fit.frequencies <= self.band[0]
            )
            slopes[:, at_edge] = 0
            step = np.linalg.lstsq(slopes, residual)[0]
            if step @ descent <= tolerance * fit.loss or np.abs(step).max() < 1e-11:
                break
            step /= max(1.0, 4 * np.abs(step).max())
            for share in 0.5 ** np.arange(6):
                trial = np.clip(fit.frequencies + share * step, *self.band)
                apart = np.all(np.diff(np.sort(trial)) >= SEPARATION)
                apart &= np.all(np.abs(trial[:, None] - self.taken) >= SEPARATION)
                if apart and (better := self._solve(trial))[0].loss < fit.loss:
                    fit, residual, span = better
                    break
            else:
                break
        return fit

    def extend(self, frequencies: Floats, clearance: float = 1.2 * SEPARATION) -> Harmonics | None:
        """Add the best further sinusoid and polish all; None if none is allowed or needed.

        It is sought no nearer than `clearance` to the frequencies that are taken.
        """
        known, residual, _ = self._solve(frequencies)
        grid, power = self._spectrum(residual)
        allowed = np.ones(len(grid), dtype=bool)
        for found in frequencies:
            allowed &= np.abs(grid - found) >= 1.2 * SEPARATION
        for taken in set(self.taken):
            allowed &= np.abs(grid - taken) >= clearance
        if not allowed.any() or known.loss <= self.floor:
            return None
        power = np.pad(np.where(allowed, power, -1.0), 1, constant_values=-1.0)
        peaks = np.flatnonzero(allowed & (power[1:-1] >= np.maximum(power[:-2], power[2:])))
        peaks = peaks[np.argsort(-power[peaks + 1], kind="stable")[:3]]
        peaks = peaks[power[peaks + 1] >= 0.6 * power[peaks[0] + 1]]
        fits = [self.polish(np.append(frequencies, grid[peak])) for peak in peaks]
        return min(fits, key=lambda fit: fit.loss)

    @cached_property
    def _fixed_space(self) -> tuple[Floats, Floats]:
        """An orthonormal basis of the weighted fixed columns, and its coefficients in those."""
        columns = self.fixed * np.sqrt(self.w)[:, None]
        if not columns.size:
            return columns, np.empty((0, 0))
        norms = np.linalg.norm(columns, axis=0)
        columns /= norms
        # A season's many columns are nearly orthogonal. Their Gram matrix then loses no digits.
        squares, vectors = np.linalg.eigh(columns.T @ columns)
        if squares[0] > 1e-2 * squares[-1]:
            to_coef = vectors / np.sqrt(squares)
            return columns @ to_coef, to_coef / norms[:, None]
        basis, sizes, rotation = np.linalg.svd(columns, full_matrices=False)
        kept = sizes > np.finfo(float).eps * max(columns.shape) * sizes[0]
        return basis[:, kept], rotation[kept].T / sizes[kept] / norms[:, None]

    def _project(self, columns: Floats) -> Floats:
        """Weigh columns, and take the fixed ones out of them."""
        weighted = columns * np.sqrt(self.w)[:, None]
        basis = self._fixed_space[0]
        return weighted - basis @ (basis.T @ weighted)

    def _solve(self, frequencies: Floats) -> tuple[Harmonics, Floats, Floats]:
        """Return the fit, its weighted residuals, and orthonormal columns that span its waves.

        A wave that the times barely see, like the sine of a period of two steps, is left out.
        """
        target = self._project(self.y[:, None])[:, 0]
        columns = self._project(waves(frequencies, self.t) * self.envelope[:, None])
        span, sizes, rotation = np.linalg.svd(columns, full_matrices=False)
        seen = sizes > 0.03 * np.sqrt(self.w @ self.envelope**2)
        span, along = span[:, seen], target @ span[:, seen]
        residual = target - span @ along
        coef = (along / sizes[seen]) @ rotation[seen]
        return Harmonics(frequencies, coef, float(residual @ residual)), residual, span

    def _spectrum(self, residual: Floats) -> tuple[Floats, Floats]:
        """Return frequencies across the band, and how much a sinusoid of each would explain.

        This is the Lomb-Scargle periodogram, by FFT after moving each time to a fine lattice.
        """
        low, high = self.band
        if low > high:
            return np.empty(0), np.empty(0)
        cells = round(1 / usual_step(self.t))
        on_lattice = np.abs(self.t * cells - np.round(self.t * cells)).max() < 0.02
        if not on_lattice or not 2 * high - 1e-6 <= cells <= 12 * high:
            cells = math.ceil(12 * high)
        cells = min(cells, max(_MAX_CELLS, 2 * len(self.t)))
        index = np.round(self.t * cells).astype(np.int64)
        size = 2 * fft.next_fast_len(3 * cells + 1, real=True)
        first, last = math.ceil(low * size / cells), min(int(high * size / cells + 1e-6), size // 2)
        if first > last:
            return np.array([low]), np.ones(1)
        bins, values = np.arange(first, last + 1), residual * np.sqrt(self.w) * self.envelope
        power = periodogram(values, size, index, self.w * self.envelope**2)
        return np.clip(bins * cells / size, low, high), power[bins]


def usual_step(t: Floats) -> float:
    """Return the median step between the distinct ones among sorted times, or 1 if none."""
    steps = np.diff(t)
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0
