"""The native solver, on broadcast NumPy arrays.

Shapes have been checked by now, though `vmap` may since have put more batch axes in front.
"""

import functools
import math
import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._backend.flatten import Directions, directions_of, flatten_all
from wgqp._backend.slices import Counts, pace_of, run_in_slices, work_of
from wgqp._core.operation import Derivatives
from wgqp._core.options import Arithmetic, Backend, Layout
from wgqp._core.results import Report, Solution
from wgqp._core.shapes import PARTS, Arrays, Shape, joint_sizes, leading, shapes_of, sum_to


class Request(NamedTuple):
    """What a derivative computes."""

    directions: int
    kappa: float | None
    second_try: bool
    cones: Sequence[int]
    wanted: Sequence[str] = ()
    sum_shared: bool = False


class Host:
    """A native solver, opened afresh after a fork, which it does not survive, or after its device fails."""

    def __init__(
        self, backend: Backend, layout: Layout, threads: int | None, device: str | None = None
    ) -> None:
        self.place = (backend, layout, threads, device)
        self._solver: _native.Solver | None = _native.Solver(*self.place)
        self._cpu_report: Report | None = None
        default = os.environ.get("RAYON_NUM_THREADS", "")
        self._threads = threads or (int(default) if default.isdecimal() else 0) or math.inf

    def _open(self) -> _native.Solver:
        solver = self._solver
        if solver is None or solver.pid != os.getpid():
            solver = self._solver = _native.Solver(*self.place)
        return solver

    def run(
        self, method: str, counts: Counts, flat: Arrays, *rest: Any, work: int, summed: Collection[str] = ()
    ) -> dict[str, Any]:
        """Calls the native solver's `method` on flat arrays, in slices."""
        try:
            solver = self._open()
            is_f64 = "q" in flat and flat["q"].dtype == np.float64
            pace = pace_of(None if is_f64 else solver.gpu_for(counts), self._threads)
            native = getattr(solver, method)
            return run_in_slices(lambda *part: native(*part, *rest), counts, flat, work, pace, summed)
        except RuntimeError:
            self._solver = None
            raise

    def solve(
        self,
        arrays: Arrays,
        cones: Sequence[int],
        arithmetic: Arithmetic,
        tolerance: float | None,
        max_iterations: int | None,
    ) -> tuple[Solution, NDArray[Any]]:
        """Solves the problem in `arrays`, from the point in them if there is one.

        The array beside the solution says which answers are from a second try.
        """
        sizes = joint_sizes(shapes_of(arrays))
        flat = flatten_all(arrays, sizes, arithmetic)
        _native.check(tolerance, max_iterations, 0)
        work = work_of(sizes.counts, max_iterations=max_iterations)
        settings = (tolerance, max_iterations, arithmetic.second_try, cones)
        answers = self.run("solve", sizes.counts, flat, *settings, work=work)
        report = Report(**answers.pop("report"))
        if arithmetic.working.itemsize == 8:
            self._cpu_report = report
        shaped = {name: values.reshape(sizes.whole[name]) for name, values in answers.items()}
        from_second_try = shaped.pop("from_second_try")
        return Solution(**shaped, report=report), from_second_try

    def solve_lone(self, cost: tuple[Any, ...], named: dict[str, Any]) -> Solution | None:
        """A short cut for one problem in plain float64 arrays, once `solve` has shown the CPU's report."""
        fields = self._cpu_report and self._open().solve_lone(cost, named)
        if not fields:
            return None
        fields["report"], solution = self._cpu_report, object.__new__(Solution)
        object.__setattr__(solution, "__dict__", fields)
        return solution

    def backward(
        self,
        solved: Arrays,
        cotangents: Arrays,
        wanted: Mapping[str, Shape],
        cones: Sequence[int],
        arithmetic: Arithmetic,
        kappa: float | None,
    ) -> Derivatives:
        """The gradients of a problem with its solution, each summed to the shape that is `wanted`.

        All the arrays and shapes have equally many batch axes.
        """
        directions, flat = _lay_out(solved, cotangents, arithmetic)
        sizes = directions.sizes
        shared = [name for name in wanted if len(flat[name]) == 1]
        # The solver can sum over all the problems, but not over only some of their axes.
        sum_shared = all(
            length == 1 or axis in directions.axes
            for name in shared
            for axis, length in enumerate(leading(name, wanted[name]))
        )
        summed = shared if sum_shared else []
        request = Request(directions.count, kappa, arithmetic.second_try, cones, tuple(wanted), sum_shared)
        work = work_of(sizes.counts, directions.count)
        found = self.run("backward", sizes.counts, flat, request, work=work, summed=summed)
        gradients = {
            name: sum_to(directions.unflatten(name, found[name], name in summed), shape)
            for name, shape in wanted.items()
        }
        return gradients, found["status"].reshape(sizes.batch)

    def jvp(
        self,
        solved: Arrays,
        tangents: Arrays,
        cones: Sequence[int],
        arithmetic: Arithmetic,
        kappa: float | None,
    ) -> Derivatives:
        """The change in `x` and the multipliers. All the arrays have equally many batch axes."""
        directions, flat = _lay_out(solved, tangents, arithmetic)
        sizes = directions.sizes
        request = Request(directions.count, kappa, arithmetic.second_try, cones)
        found = self.run("jvp", sizes.counts, flat, request, work=work_of(sizes.counts, directions.count))
        changes = {name: directions.unflatten(name, found[name]) for name in PARTS}
        return changes, found["status"].reshape(sizes.batch)


@functools.lru_cache(maxsize=8)
def shared_host(backend: Backend, layout: Layout, threads: int | None, device: str | None) -> Host:
    """The solver behind the functions and layers, kept so that it compiles each shape once."""
    return Host(backend, layout, threads, device)


def _lay_out(solved: Arrays, seeds: Arrays, arithmetic: Arithmetic) -> tuple[Directions, Arrays]:
    directions = directions_of(shapes_of(solved), shapes_of(seeds))
    flat = flatten_all(solved, directions.sizes, arithmetic)
    flat.update({name: directions.flatten(name, array, arithmetic.working) for name, array in seeds.items()})
    return directions, flat
