"""Cuts a panel into chunks, runs them on any back end, and keeps their failures apart."""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, wrap_non_picklable_objects
from joblib.parallel import get_active_backend
from sktime.utils.parallel import parallelize
from tqdm import tqdm

from ..._core import FormerTuple, Message
from ..._typing import Ints
from ._panel import Panel

# A chunk is small enough for its backtests to fit in memory, and large enough to be worth a task.
_MAX_VALUES = 250_000
_MIN_INSTANCES = 64
_MIN_CHUNKS = 8
_PROGRESS_DELAY = 3.0

Task = Callable[[], Any]


class SeriesFailedWarning(UserWarning):
    """Some series of a panel could not be forecast; the others were.

    Examples
    --------
    >>> import warnings
    >>> from skmodreg.forecasting import SeriesFailedWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SeriesFailedWarning)  # stop at a bad series
    """


@dataclass(frozen=True)
class Chunk(FormerTuple):
    """Instances that begin at `start`, were fitted on data before `fitted` and end at `stop`."""

    instances: Ints
    start: int
    fitted: int
    stop: int


def plan(panel: Panel, skip: Iterable[int], per_series: bool, fitted: Ints) -> list[Chunk]:
    """Group the instances. The plan ignores the back end, so that results cannot depend on it."""
    usable = np.delete(np.arange(len(panel.y)), list(skip))
    spans = np.column_stack([panel.starts, fitted, panel.ends])[usable]
    order = np.lexsort(spans.T)
    cuts = np.flatnonzero(np.diff(spans[order], axis=0).any(axis=1)) + 1
    wanted = max(_MIN_INSTANCES, -(-len(usable) // _MIN_CHUNKS))
    chunks = []
    for group in np.split(order, cuts) if len(usable) else []:
        start, end, stop = map(int, spans[group[0]])
        most = _MAX_VALUES // ((stop - start) * len(panel.variables))
        size = 1 if per_series else max(1, min(wanted, most))
        for i in range(0, len(group), size):
            chunks.append(Chunk(usable[group[i : i + size]], start, end, stop))
    return chunks


def _attempt(task: Task, meta: object = None) -> Any:
    try:
        return task()
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        return error


@dataclass(frozen=True)
class Runner:
    """Where tasks run: on sktime's back end if one is configured, otherwise through joblib."""

    backend: str | None = None
    backend_params: dict[str, Any] | None = None
    n_jobs: int | None = None
    verbose: bool | None = False

    def run(self, tasks: Iterable[Task], total: int, stage: str) -> list[Any]:
        """Return each task's result, or the exception that it raised."""
        if self.backend is not None:
            params = dict(self.backend_params or {})
            return list(parallelize(_attempt, list(tasks), None, self.backend, params))
        results = map(_attempt, tasks) if total == 1 else self._through_joblib(tasks)
        if self.verbose is not None and not self.verbose:
            return list(results)
        # Left to itself, the bar appears only in a long run, on a terminal or in a notebook.
        disable = False if "ipykernel" in sys.modules else None
        if total == 1 and disable is None and not self.verbose:
            return list(results)
        quiet = (
            {} if self.verbose else {"disable": disable, "delay": _PROGRESS_DELAY, "leave": False}
        )
        return list(tqdm(results, desc=stage, total=total, **quiet))

    def _through_joblib(self, tasks: Iterable[Task]) -> Iterable[Any]:
        backend, _ = get_active_backend()
        if backend.supports_return_generator:
            return Parallel(self.n_jobs, return_as="generator")(map(delayed(_attempt), tasks))
        # The multiprocessing backend can neither yield results one by one, nor pickle a closure.
        wrapped = (wrap_non_picklable_objects(task, keep_wrapper=False) for task in tasks)
        return Parallel(self.n_jobs)(map(delayed(_attempt), wrapped))


def sort_out(
    panel: Panel, chunks: Sequence[Chunk], results: Sequence[Any], faults: dict[int, str]
) -> list[tuple[Chunk, Any]]:
    """Return the chunks that succeeded with their results, and add the others to `faults`."""
    done = []
    for chunk, result in zip(chunks, results, strict=True):
        if not isinstance(result, Exception):
            done.append((chunk, result))
        elif len(panel.y) == 1:
            raise result
        else:
            reason = Message(f"{type(result).__name__}: ", Message.of(result))
            faults |= dict.fromkeys(chunk.instances.tolist(), reason)
    return done


def run_chunks(
    runner: Runner,
    task: Callable[[Chunk], Task],
    panel: Panel,
    chunks: Sequence[Chunk],
    faults: dict[int, str],
    stage: str,
) -> list[tuple[Chunk, Any]]:
    """Run and sort out a task for each chunk. The series of one that fails are tried one by one."""
    results = runner.run(map(task, chunks), len(chunks), stage)
    settled, singles = [], []
    for chunk, result in zip(chunks, results, strict=True):
        if isinstance(result, Exception) and len(chunk.instances) > 1:
            singles += [replace(chunk, instances=each) for each in chunk.instances[:, None]]
        else:
            settled += sort_out(panel, [chunk], [result], faults)
    return settled + (run_chunks(runner, task, panel, singles, faults, stage) if singles else [])


def report(panel: Panel, faults: dict[int, str], known: Iterable[int] = ()) -> None:
    """Raise if no instance is left; otherwise warn of the faults that are not yet `known`."""
    if not faults:
        return
    if panel.keys is None:
        raise ValueError(faults[0])
    new = sorted(faults.keys() - set(known))
    shown = (new or sorted(faults))[:3]
    examples = [Message(f" {panel.keys[i]}: ", faults[i]) for i in shown]
    if len(faults) == len(panel.y):
        raise ValueError(Message("No series can be forecast.", *examples))
    if new:
        message = f"{len(new)} of {len(panel.y)} series failed and are left without values."
        warnings.warn(Message(message, *examples), SeriesFailedWarning, stacklevel=2)


def fault_table(panel: Panel, faults: dict[int, str]) -> pd.Series:
    """Return the reasons, labelled by instance."""
    failed = sorted(faults)
    index = None if panel.keys is None else panel.keys[failed]
    return pd.Series([str(faults[i]) for i in failed], index=index, dtype=object, name="reason")
