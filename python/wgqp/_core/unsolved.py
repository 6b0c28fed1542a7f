"""Tells the caller about problems that were not solved."""

import inspect
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp._core.options import OnUnsolved
from wgqp._core.results import Status


class UnsolvedWarning(RuntimeWarning):
    """A call left some problems unsolved, or some gradients inaccurate."""


class UnsolvedError(RuntimeError):
    """What a call raises in place of `UnsolvedWarning`, given `on_unsolved="raise"`."""


def all_solved(status: NDArray[Any]) -> bool:
    # NumPy compares with a plain integer much faster than with an enum.
    return not np.count_nonzero(status != int(Status.SOLVED))


def announce(status: NDArray[Any], on_unsolved: OnUnsolved, what: str) -> None:
    """Warns or raises once, with counts by status, unless every status is `SOLVED`."""
    if on_unsolved == "ignore" or all_solved(status):
        return
    failed = status[status != Status.SOLVED]
    codes, counts = np.unique(failed, return_counts=True)
    tally = ", ".join(f"{count} {Status(code)!s}" for code, count in zip(codes, counts, strict=True))
    message = f"{failed.size} of {status.size} {what}: {tally}"
    if on_unsolved == "raise":
        raise UnsolvedError(message)
    warnings.warn(message, UnsolvedWarning, stacklevel=caller_level())


def caller_level() -> int:
    """The `stacklevel` of the nearest frame outside this package and the frameworks."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("wgqp", "torch", "jax"):
        frame, level = frame.f_back, level + 1
    return level
