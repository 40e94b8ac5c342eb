"""The flags that describe intervals by resampling."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import click

from . import _options as options
from ._console import note

resampling_options = options.combine(
    options.coverage_option,
    click.option(
        "--resamples",
        type=options.Count(0, 100_000),
        metavar="N",
        help="How many refits make the intervals; 0 for none.  [default: 199 or 399]",
    ),
    click.option(
        "--seed",
        type=options.Count(0, 2**32 - 1),
        metavar="N",
        default=0,
        show_default=True,
        help="Seeds the resampling.",
    ),
    options.jobs_option,
)


class Resampling(NamedTuple):
    """The values of `resampling_options`."""

    coverage: float
    resamples: int | None
    seed: int
    jobs: int | None

    @classmethod
    def pop_from(cls, flags: dict[str, Any]) -> "Resampling":
        """Take these flags out of all, and refuse too few resamples before any work is done."""
        self = cls(*map(flags.pop, cls._fields))
        if self.resamples and self.resamples < self.fewest:
            raise click.UsageError(
                f"--coverage {self.coverage:g} needs --resamples {self.fewest} or more, or 0."
            )
        return self

    @property
    def fewest(self) -> int:
        """The least number of resamples that gives the coverage."""
        from .._core import fewest_resamples

        return fewest_resamples(self.coverage)

    def count(
        self,
        n_rows: int,
        is_cheap: bool = False,
        seconds: Callable[[], float] | None = None,
        time_limit: float | None = None,
    ) -> int:
        """Return the number of resamples that was asked for, or else `usual_resamples`."""
        from .._core import MAX_RESAMPLED_ROWS, usual_resamples

        if self.resamples is not None:
            return self.resamples
        if n_rows > MAX_RESAMPLED_ROWS:
            return self.decline(f"for over {MAX_RESAMPLED_ROWS:,} rows they are slow")
        limit = time_limit and time_limit * (self.jobs or 1)
        count = usual_resamples(n_rows, self.coverage, is_cheap, seconds, limit)
        return count or self.decline("they would outlast --time-limit")

    def decline(self, reason: str) -> int:
        """Say why there are no intervals and how to get them, and return 0 resamples."""
        count = max(199, self.fewest)
        note(f"No intervals are given: {reason}. --resamples {count} computes them all the same.")
        return 0

    def keywords(self, count: int, is_long: bool) -> dict[str, Any]:
        """Return the keywords of the functions of `skmodreg.inference`."""
        return {
            "coverage": self.coverage,
            "n_resamples": count,
            "random_state": self.seed,
            "n_jobs": self.jobs,
            "verbose": is_long and sys.stderr.isatty(),
        }
