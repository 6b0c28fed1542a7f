"""The solution of a batch of QPs, as a differentiable operation."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._backend.flatten import DISCRETE
from wgqp._backend.operation import Solving, checked_options
from wgqp._core.operation import Derivatives, Output
from wgqp._core.options import Arithmetic, Precision, choose_arithmetic
from wgqp._core.results import Solution, Status
from wgqp._core.shapes import ANSWERS, DERIVED, PROBLEM, Arrays, Shape, joint_sizes
from wgqp._core.signatures import DerivativeOptions, Sharing
from wgqp._qp.slack_derivatives import Derived, pull_back


@dataclass(frozen=True, kw_only=True)
class Qp(Solving):
    """Its inputs are the problem's arrays, those of any warm start, and perhaps `kappa`."""

    OUTPUTS = tuple(ANSWERS)
    SOLVES = "problems"

    cones: tuple[int, ...]
    precision: Precision | None
    on_card: bool = False

    @staticmethod
    def of(options: DerivativeOptions, cones: tuple[int, ...], dtype: str, kappa: float | None) -> "Qp":
        on_card = isinstance(options, Sharing) and bool(options.on_card)
        checked = checked_options(options, kappa)
        return Qp(dtype=dtype, cones=cones, precision=options.precision, on_card=on_card, **checked)

    @functools.cached_property
    def arithmetic(self) -> Arithmetic:
        return choose_arithmetic(self.precision, self.backend, np.dtype(self.dtype).itemsize)

    def is_differentiable(self, name: str) -> bool:
        return name in PROBLEM

    @property
    def largest_seed(self) -> float:
        return float(np.finfo(self.arithmetic.working).max)

    def outputs(self, shapes: Mapping[str, Shape]) -> dict[str, Output]:
        whole = joint_sizes(tuple(shapes.items())).whole
        return {name: Output(whole[name], dtype or self.dtype) for name, dtype in _OUTPUT_TYPES.items()}

    def solve(self, inputs: Arrays) -> tuple[Solution, Arrays]:
        """The solver's own result, and the outputs of `forward`."""
        arrays = dict(inputs)
        if (kappa := arrays.pop("kappa", None)) is not None:
            for value in np.unique(kappa).tolist():
                _native.check(None, None, value)
            if kappa.size != 1:
                # Under `vmap`, each `kappa` has its own problems.
                q = arrays["q"]
                arrays["q"] = np.broadcast_to(q, np.broadcast_shapes(q.shape, (*kappa.shape, 1)))
        settings = (self.arithmetic, self.tolerance, self.max_iterations)
        solution, from_second_try = self._host.solve(arrays, self.cones, *settings)
        self.announce_failures(solution.status)
        outputs = {name: getattr(solution, name) for name in (*ANSWERS, "status")}
        if solution.s.itemsize > np.dtype(self.dtype).itemsize:
            outputs["s"] = np.minimum(solution.s, np.finfo(self.dtype).max)
        return solution, outputs | {"from_second_try": from_second_try}

    def forward(self, inputs: Arrays) -> Arrays:
        return self.solve(inputs)[1]

    def backward(self, saved: Arrays, cotangents: Arrays, wanted: Mapping[str, Shape]) -> Derivatives:
        seeds, direct = pull_back(np, saved, self.cones, cotangents, wanted)
        gradients: dict[str, NDArray[Any]] = {}
        status = saved["status"]
        if seeds:
            run = functools.partial(self._host.backward, cotangents=seeds, wanted=wanted)
            gradients, status = self._at_each_kappa(run, saved)
        for name, shape in wanted.items():
            if name not in gradients:
                gradients[name] = np.zeros(shape, self.dtype)
            if name in direct:
                gradients[name] = gradients[name] + direct[name]
        return gradients, status

    def jvp(self, saved: Arrays, tangents: Arrays) -> Derivatives:
        parts, status = self.changes_in_parts(saved, tangents)
        return parts | Derived(np, saved, self.cones).changes(tangents, parts), status

    def changes_in_parts(self, saved: Arrays, tangents: Arrays) -> Derivatives:
        return self._at_each_kappa(functools.partial(self._host.jvp, tangents=tangents), saved)

    def _at_each_kappa(self, derivative: Callable[..., Derivatives], saved: Arrays) -> Derivatives:
        """The solver takes one `kappa` a call, and `vmap` can give many."""
        solved = {name: array for name, array in saved.items() if name not in DERIVED}
        run = functools.partial(derivative, cones=self.cones, arithmetic=self.arithmetic)
        kappas = solved.pop("kappa", None)
        if kappas is None or kappas.size <= 1:
            return run(solved, kappa=self.kappa if kappas is None else float(kappas.sum()))
        # A problem that is marked as unsolved gives zeros, and keeps that status, whose code is 0.
        totals: dict[str, Any] = {}
        statuses: Any = 0
        for kappa in np.unique(kappas).tolist():
            marks = np.where(kappas == kappa, saved["status"], Status.UNSOLVED)
            found, status = run(solved | {"status": marks}, kappa=kappa)
            totals = {name: totals.get(name, 0) + values for name, values in found.items()}
            statuses = statuses + status
        return totals, np.asarray(statuses)


_OUTPUT_TYPES = dict.fromkeys(ANSWERS, "") | {name: dtype.name for name, dtype in DISCRETE.items()}
