"""The forward and backward passes that the PyTorch and JAX layers share, on NumPy arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import POINT
from ._host import Arrays, shared_host
from ._options import Arithmetic, Backend, Layout, OnUnsolved, check_choice
from ._results import Status
from ._unsolved import announce


@dataclass(frozen=True, kw_only=True)
class Passes:
    """One call's options. It is hashable, so that JAX can reuse what it has compiled."""

    rank: int
    """How many batch dimensions the caller sees. Every array is padded to that many."""
    arithmetic: Arithmetic
    kappa: float
    on_unsolved: OnUnsolved
    tolerance: float | None
    max_iterations: int | None
    backend: Backend
    layout: Layout
    threads: int | None

    def __post_init__(self) -> None:
        # Bad options fail here, and not later in a callback or in the backward pass.
        check_choice("on_unsolved", self.on_unsolved, OnUnsolved)
        _native.check(self.tolerance, self.max_iterations, self.kappa)
        shared_host(self.backend, self.layout, self.threads)

    def forward(self, arrays: Arrays) -> dict[str, NDArray[Any]]:
        """The point that solves the problem in `arrays`, under the names in `SOLVED`."""
        host = shared_host(self.backend, self.layout, self.threads)
        solution, from_second_try = host.solve(arrays, self.arithmetic, self.tolerance, self.max_iterations)
        announce(solution.status, self.on_unsolved, "problems are not solved, and have zero gradients")
        return {name: getattr(solution, name) for name in POINT} | {"from_second_try": from_second_try}

    def backward(self, arrays: Arrays, wanted: Sequence[str]) -> dict[str, NDArray[Any]]:
        """The wanted gradients, from the problem, the point and the cotangents in `arrays`."""
        host = shared_host(self.backend, self.layout, self.threads)
        gradients, status = host.backward(arrays, self.arithmetic, wanted, self.kappa, self.rank)
        # The forward pass has announced the rest.
        solved = np.broadcast_to(arrays["status"] == Status.SOLVED, status.shape)
        announce(status[solved], self.on_unsolved, "solved problems have doubtful gradients")
        return {name: values.astype(arrays[name].dtype, copy=False) for name, values in gradients.items()}
