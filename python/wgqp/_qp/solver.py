"""Solving, from NumPy."""

from typing import Any

from numpy.typing import NDArray

from wgqp._backend.host import Host, shared_host
from wgqp._core.arguments import Collected, real_array
from wgqp._core.options import Arithmetic, Backend, OnUnsolved, check_choice, choose_arithmetic
from wgqp._core.results import Solution
from wgqp._core.signatures import Call, Place, Settings, SolverCall, method_takes, names_of, takes
from wgqp._core.unsolved import announce


class Solver:
    """Holds a device, its compiled pipelines and the CPU's threads.

    It can be shared between threads, pickled, and used after a fork, though there only on the CPU.
    """

    @method_takes(Place)
    def __init__(self, place: Place) -> None:
        """Opens the device, if one is wanted, and starts the threads.

        Raises:
            RuntimeError: `backend` is "gpu", and there is no adapter.
        """
        self._host = Host(*place.place())

    @method_takes(SolverCall, lambda solver, *given: solver._host.solve_lone(*given))
    def solve(self, call: SolverCall) -> Solution:
        """As `wgqp.solve`, on this solver."""
        return _solve(self._host, call)

    def __getstate__(self) -> dict[str, Any]:
        return dict(zip(names_of(Place), self._host.place, strict=True))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._host = Host(**state)

    def __repr__(self) -> str:
        return "Solver(backend={!r}, layout={!r}, threads={!r}, device={!r})".format(*self._host.place)


_DEFAULT_PLACE = Place().place()


def _solve_lone(cost: tuple[Any, ...], named: dict[str, Any]) -> Solution | None:
    if "backend" in named or "device" in named:
        return None
    return shared_host(*_DEFAULT_PLACE).solve_lone(cost, named)


@takes(Call, _solve_lone)
def solve(call: Call) -> Solution:
    """Solves a batch of QPs.

    Leading dimensions broadcast, so an array without any is shared. A scalar stands for every entry of a
    vector, and a matrix may be a SciPy sparse one. The answers have the type of the arithmetic, which is
    f64 if no array is of floating point.

    Warns:
        UnsolvedWarning: Some problems are not solved. `Solution.status` says which.

    Raises:
        ValueError: A shape or an option is wrong, `Q` has only one triangle, or the problem is too large.
        MemoryError: The batch does not fit in memory.
        TypeError: An array does not hold real numbers.
        RuntimeError: The GPU is missing or has failed.
    """
    return _solve(shared_host(*call.place()), call)


def padded_arrays(given: Collected[NDArray[Any]]) -> dict[str, NDArray[Any]]:
    return {name: array.reshape(given.padded[name]) for name, array in given.arrays.items()}


def arithmetic_for(given: Collected[NDArray[Any]], settings: Settings, backend: Backend) -> Arithmetic:
    widths = [array.itemsize for array in given.typed if array.dtype.kind not in "biu"]
    return choose_arithmetic(settings.precision, backend, max(widths, default=8))


def _solve(host: Host, call: SolverCall) -> Solution:
    given = Collected(call, real_array)
    arithmetic = arithmetic_for(given, call, host.place[0])
    check_choice("on_unsolved", call.on_unsolved, OnUnsolved)
    found, _ = host.solve(padded_arrays(given), given.cones, arithmetic, call.tolerance, call.max_iterations)
    announce(found.status, call.on_unsolved, "problems are not solved")
    return found
