"""Runs a long native call in slices, because Python answers Ctrl-C only between calls."""

import itertools
import os
import re
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

import numpy as np

from wgqp._core.shapes import Arrays

Counts = tuple[int, int, int, int]
Native = Callable[[Counts, dict[str, Any]], dict[str, Any]]

# The work of a slice for each core, in the units of `work_of`: about a twentieth of a second.
_WORK_A_CORE = 2**28
# The most problems that one core takes at once, in its SIMD lanes. A smaller slice would take as long.
_LANES = 16
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

# Once set, it ends the long calls on other threads than the main one, which Ctrl-C does not reach.
exiting = threading.Event()


class Pace(NamedTuple):
    """How fast a call runs, in cores, and how it is cut."""

    speed: float
    cores: int
    """The cores whose worth of work a slice holds."""
    least: int
    """The fewest problems that a slice has room for."""


def pace_of(gpu: str | None, threads: float) -> Pace:
    """The pace on this kind of GPU, or else on the CPU. Half a GPU's slice must still pay for the trip."""
    if gpu in (None, "software"):
        return Pace(1e-3 if gpu else min(threads, _CORES), _CORES, _CORES * _LANES)
    cores = 64 if gpu == "large" else 4
    return Pace(cores, cores, 512)


def work_of(counts: Counts, directions: int = 1, max_iterations: int | None = None) -> int:
    """Roughly the multiplications in one iteration on one problem, raised for a large budget."""
    _, n, m, p = counts
    return (n + 4) * (n + m + p + 4) * (n + 16 * directions) * max(1, (max_iterations or 0) // 60)


def run_in_slices(
    native: Native, counts: Counts, flat: Arrays, work: int, pace: Pace, summed: Collection[str] = ()
) -> dict[str, Any]:
    """Calls `native` on runs of problems, and joins the results, of which the `summed` ones add up.

    Each of the `flat` arrays has a row for each problem, or one for all. `work` is that of one problem.
    The cuts depend on neither the clock nor the number of threads, so sums are repeatable.
    """
    count, speed = counts[0], pace.speed
    pieces = max(1, -(-count // max(pace.least, pace.cores * (_WORK_A_CORE // work))))
    cuts = [count * piece // pieces for piece in range(pieces + 1)]
    results = []
    for start, stop in itertools.pairwise(cuts):
        if start > 0:
            _stop_if_exiting()
        arrays = {name: (rows[start:stop] if len(rows) > 1 else rows).ravel() for name, rows in flat.items()}
        size = stop - start
        is_brief = work * max(_LANES, size / speed) <= _WORK_A_CORE * min(speed, 1)
        sizes = (size, *counts[1:])
        try:
            results.append(native(sizes, arrays) if is_brief else _on_a_thread(native, sizes, arrays))
        except ValueError as error:
            raise ValueError(renumbered(str(error), range(start, stop))) from None
    return results[0] if pieces == 1 else _joined(results, summed)


def renumbered(message: str, problems: Sequence[int]) -> str:
    """A message about some `problems`, with any problem that it names counted from the start of the batch."""
    return re.sub(r"(?<=in problem )\d+", lambda index: str(problems[int(index[0])]), message)


def _on_a_thread(native: Native, counts: Counts, arrays: dict[str, Any]) -> dict[str, Any]:
    """Waits for a slice in a way that Ctrl-C ends. The slice then finishes unseen."""
    # It may outlive the call, and with it the memory that a JAX callback borrows.
    copies = {name: array.copy() for name, array in arrays.items()}
    future: Future[dict[str, Any]] = Future()

    def run() -> None:
        try:
            future.set_result(native(counts, copies))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="wgqp", daemon=True).start()
    # On Windows, a signal does not end a wait.
    while not future.done():
        wait([future], timeout=0.1)
        _stop_if_exiting()
    return future.result()


def _stop_if_exiting() -> None:
    if exiting.is_set() and threading.current_thread() is not threading.main_thread():
        raise RuntimeError("the solve was stopped, because Python is exiting")


def _joined(results: list[dict[str, Any]], summed: Collection[str]) -> dict[str, Any]:
    joined: dict[str, Any] = {}
    for name in list(results[0]):
        parts = [result.pop(name) for result in results]
        if name == "report":
            joined[name] = _joined_report(parts)
        elif name in summed:
            joined[name] = np.sum(parts, axis=0, dtype=np.float64).astype(parts[0].dtype)
        else:
            joined[name] = np.concatenate(parts)
    return joined


def _joined_report(reports: list[dict[str, Any]]) -> dict[str, Any]:
    """The first report that tells of a fallback, or else the first, with the totals of all."""
    joined = dict(next((report for report in reports if report["fallback"]), reports[0]))
    for name in ("compile_time", "device_time", "second_tries"):
        if joined[name] is not None:
            joined[name] = sum(report[name] or 0 for report in reports)
    return joined
