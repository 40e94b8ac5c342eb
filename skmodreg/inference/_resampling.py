"""Running resamples, so that the result does not depend on how many jobs share them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects
from tqdm import tqdm

from .._core import (
    Parameter,
    ParameterError,
    check_number,
    check_resampling,
    draw_seed,
    fewest_resamples,
)
from .._typing import Floats

Result = TypeVar("Result")

#: Resamples come in blocks of this many, each with a random stream of its own.
_BLOCK = 10


@dataclass(frozen=True)
class Resampler:
    """The options that every resampling function takes, checked."""

    n_resamples: int
    autocorrelation: float | str
    random_state: Any
    n_jobs: int | None
    verbose: bool

    def __post_init__(self) -> None:
        check_resampling(self.n_resamples, self.autocorrelation, self.n_jobs)

    def check_coverage(self, coverage: float) -> None:
        """Require enough resamples for this coverage."""
        check_number("coverage", coverage, 0.0, 1.0)
        needed = fewest_resamples(coverage)
        if self.n_resamples < needed:
            raise ParameterError(
                Parameter("coverage", coverage),
                " needs ",
                Parameter("n_resamples"),
                f" of at least {needed}, got {self.n_resamples}.",
            )

    def run(self, resample: Callable[[np.random.Generator], Result]) -> list[Result]:
        """Call a function `n_resamples` times."""
        sizes = np.diff([*range(0, self.n_resamples, _BLOCK), self.n_resamples])
        seeds = np.random.SeedSequence(draw_seed(self.random_state)).spawn(len(sizes))
        # The multiprocessing backend can neither pickle a closure, nor yield results one by one.
        work = wrap_non_picklable_objects(partial(_run_block, resample))
        jobs = [delayed(work)(seed, size) for seed, size in zip(seeds, sizes, strict=True)]
        per_round = 4 * effective_n_jobs(self.n_jobs) if self.verbose else len(jobs)
        results: list[Result] = []
        with (
            Parallel(self.n_jobs, prefer="threads") as parallel,
            tqdm(total=self.n_resamples, desc="Resampling", disable=not self.verbose) as bar,
        ):
            for start in range(0, len(jobs), per_round):
                for block in parallel(jobs[start : start + per_round]):
                    results += block
                    bar.update(len(block))
        return results


def quantiles(draws: Floats, levels: Any) -> Floats:
    """Return quantiles down the rows, below which one more draw falls with just that chance."""
    return np.quantile(draws, levels, axis=0, method="weibull")


def central_interval(draws: Floats, estimate: Floats, coverage: float) -> tuple[Floats, Floats]:
    """Return the central share of the draws, stretched if need be to hold the estimate."""
    lower, upper = quantiles(draws, [(1 - coverage) / 2, (1 + coverage) / 2])
    return np.fmin(lower, estimate), np.fmax(upper, estimate)


def _run_block(
    resample: Callable[[np.random.Generator], Result], seed: np.random.SeedSequence, size: int
) -> list[Result]:
    rng = np.random.default_rng(seed)
    return [resample(rng) for _ in range(size)]
