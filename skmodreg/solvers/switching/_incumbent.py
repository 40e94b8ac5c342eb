"""The best fit known to a search, and the local moves that improve it."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from ..._typing import Floats
from ._coupling import Prices
from ._graph import core_graph
from ._paths import Paths
from ._signal import Fit
from ._spacing import Spacing


class Incumbent:
    """The best allowed fit so far.

    Parameters
    ----------
    spacing : Spacing
    fit : Fit
        An allowed fit to start from.
    spend : callable
        Told of work before it is done, in edges of a graph; it may raise to stop the work.
    """

    def __init__(self, spacing: Spacing, fit: Fit, spend: Callable[[int], None]) -> None:
        self.fit = fit
        self._spacing, self._signal, self._spend = spacing, spacing.signal, spend
        self._polished = False

    @property
    def tie(self) -> float:
        """The difference in loss below which two fits count as equally good."""
        return 1e-12 * self.fit.loss + 0.1 * self.fit.rounding

    def offer(self, switches: Floats, wins_ties: bool = False) -> bool:
        """Keep the fit at (or just by) these switches if it is better, and say whether it is."""
        fit = self._signal.fit(self._spacing.repair(switches))
        better = fit.loss < self.fit.loss + (10 * self.tie if wins_ties else -self.tie)
        if better:
            self.fit, self._polished = fit, False
        return better

    def try_points(self, times: Floats, only: int | None = None) -> None:
        """Choose the best of these times for all switches, or for `only` that one.

        Shared coefficients are held fixed during the choice, and refitted, until neither moves.
        """
        times = np.union1d(times, self.fit.switches)
        alive = np.ones((len(self.fit.switches), len(times)), dtype=bool)
        if only is not None:
            alive = times == self.fit.switches[:, None]
            alive[only] = True
        graph = core_graph(self._spacing, times, times, alive)
        while True:
            held = Prices(self._signal, self.fit).pin(graph) if self._signal.n_shared else graph
            paths = Paths(self._signal.tree, held, self.tie, self._spend)
            if not (self.offer(paths.switches()) and self._signal.n_shared):
                return

    def try_near(self, switches: Floats, width: float) -> None:
        """Try points of the grid within about `width` steps of these switches and the best ones."""
        grid = self._signal.grid
        steps = np.append(2 ** np.arange(int(np.log2(width)) + 2), 3)
        centres = grid.searchsorted(np.concatenate([switches, self.fit.switches]))
        near = centres[:, None] + np.concatenate([-steps, [0], steps])
        self.try_points(grid[np.clip(near.ravel(), 0, len(grid) - 1)])

    def polish(self) -> None:
        """Move real-valued switches to the nearest local minimum, by sequential quadratic steps."""
        signal, spacing, fit = self._signal, self._spacing, self.fit
        if self._polished or not signal.continuous or signal.is_exact(fit):
            return
        # The unknowns are counted in mean sampling steps, and the loss in its mean over one.
        n, unit = signal.n_units, fit.loss / signal.n_units

        def place(x: Floats) -> Floats:
            return fit.switches + x / n

        def objective(x: Floats) -> tuple[float, Floats]:
            self._spend(0)
            trial = signal.fit(place(x))
            return (trial.loss - fit.loss) / unit, signal.gradient(trial) / (unit * n)

        limits = {
            "type": "ineq",
            "fun": lambda x: n * spacing.slack(place(x)),
            "jac": lambda x: spacing.slack_jacobian(place(x)),
        }
        result = minimize(
            objective,
            np.zeros(len(fit.switches)),
            jac=True,
            method="SLSQP",
            constraints=limits,
            options={"ftol": 1e-12 + 0.1 * fit.rounding / unit, "maxiter": 50},
        )
        self.offer(place(result.x), wins_ties=True)
        self._polished = True
