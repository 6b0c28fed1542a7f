"""What every operation that runs the solver has: its options, its host, and its word of failures."""

import operator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._backend.host import Host, shared_host
from wgqp._core.operation import Operation
from wgqp._core.options import Backend, Layout, OnUnsolved, check_choice
from wgqp._core.results import Status
from wgqp._core.shapes import Arrays, Shape
from wgqp._core.signatures import DerivativeOptions, RigidOptions
from wgqp._core.unsolved import all_solved, announce


@dataclass(frozen=True, kw_only=True)
class Solving(Operation):
    """One of its outputs is `status`."""

    SOLVES: ClassVar[str]
    """What has a status each, in the plural."""

    kappa: float | None
    """`None` for a relative one. An input of this name takes its place."""
    on_unsolved: OnUnsolved
    tolerance: float | None
    max_iterations: int | None
    backend: Backend
    layout: Layout
    threads: int | None
    device: str | None = None

    @property
    def _host(self) -> Host:
        return shared_host(self.backend, self.layout, self.threads, self.device)

    def announce_failures(self, status: NDArray[Any]) -> None:
        announce(status, self.on_unsolved, f"{self.SOLVES} are not solved, and have zero gradients")

    def announce_doubts(self, saved: Arrays, status: NDArray[Any]) -> None:
        # The forward pass has announced the ones that are not solved.
        if not all_solved(status):
            solved = np.broadcast_to(saved["status"] == Status.SOLVED, status.shape)
            announce(status[solved], self.on_unsolved, f"solved {self.SOLVES} have doubtful gradients")


def checked_options(options: DerivativeOptions | RigidOptions, kappa: float | None) -> dict[str, Any]:
    """The fields of `Solving`. Bad ones fail here, and not later in a callback or in the backward pass."""
    check_choice("on_unsolved", options.on_unsolved, OnUnsolved)
    tolerance, max_iterations, threads = options.tolerance, options.max_iterations, options.threads
    _native.check(tolerance, max_iterations, kappa)
    shared_host(*options.place())
    return {
        "kappa": kappa,
        "on_unsolved": options.on_unsolved,
        "tolerance": None if tolerance is None else float(tolerance),
        "max_iterations": None if max_iterations is None else operator.index(max_iterations),
        "backend": options.backend,
        "layout": options.layout,
        "threads": None if threads is None else operator.index(threads),
        "device": options.place()[-1],
    }


def check_scalar_kappa(shape: Shape) -> None:
    if any(length != 1 for length in shape):
        raise ValueError(f"`kappa` has shape {tuple(shape)}, but must be a scalar")


def fixed_kappa(kappa: Any) -> float | None:
    """A `kappa` that is no framework's array."""
    if kappa is None:
        return None
    if not isinstance(kappa, float):
        check_scalar_kappa(np.shape(kappa))
        kappa = np.asarray(kappa).item()
    return float(kappa)
