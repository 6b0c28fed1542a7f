"""The NumPy interface."""

from typing import Any

from numpy.typing import ArrayLike

from ._arguments import collect, real_array, typed
from ._host import Host, shared_host
from ._options import Backend, Layout, Precision, choose_arithmetic
from ._results import Point, Solution


class Solver:
    """Holds a device, its compiled pipelines and the CPU's threads.

    It can be shared between threads, pickled, and used after a fork, though there only on the CPU.

    Args:
        backend: "auto" takes a hardware GPU if the batch fits it, and otherwise the CPU. "gpu" also
            accepts a software adapter.
        layout: One problem a GPU "workgroup", a "team" of lanes, or a "thread" (tiny shapes only).
        threads: The CPU backend's threads. Default: one for each core.

    Raises:
        RuntimeError: `backend` is "gpu", and there is no adapter.
    """

    def __init__(
        self, *, backend: Backend = "auto", layout: Layout = "auto", threads: int | None = None
    ) -> None:
        self._host = Host(backend, layout, threads)

    def solve(
        self,
        Q: ArrayLike,
        q: ArrayLike,
        A: ArrayLike | None = None,
        b: ArrayLike | None = None,
        G: ArrayLike | None = None,
        h: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        *,
        warm_start: Point[ArrayLike] | ArrayLike | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        precision: Precision | None = None,
    ) -> Solution:
        """As `wgqp.solve`, on this solver."""
        return _solve(self._host, (Q, q, A, b, G, h, rho), warm_start, tolerance, max_iterations, precision)

    def __getstate__(self) -> dict[str, Any]:
        return dict(zip(("backend", "layout", "threads"), self._host.place, strict=True))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._host = Host(**state)

    def __repr__(self) -> str:
        return "Solver(backend={!r}, layout={!r}, threads={!r})".format(*self._host.place)


def solve(
    Q: ArrayLike,
    q: ArrayLike,
    A: ArrayLike | None = None,
    b: ArrayLike | None = None,
    G: ArrayLike | None = None,
    h: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    *,
    warm_start: Point[ArrayLike] | ArrayLike | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    precision: Precision | None = None,
    backend: Backend = "auto",
    layout: Layout = "auto",
    threads: int | None = None,
) -> Solution:
    """Solves a batch of QPs. Leading dimensions broadcast, so an array without any is shared.

    A problem that is not solved raises nothing: see `Solution.status`.

    Args:
        Q: The quadratic cost, `(..., n, n)`, positive semidefinite. Its symmetric part is used.
        q: The linear cost, `(..., n)`.
        A: The matrix of `Ax = b`, `(..., m, n)`.
        b: Its right-hand side, `(..., m)`.
        G: The matrix of `Gx <= h`, `(..., p, n)`.
        h: Its bounds, `(..., p)`. `inf` switches a row off.
        rho: The cost of violating each row of `G` by a unit: `(..., p)`, `(..., 1)` or a scalar. `inf`
            keeps a row hard. Default: every row is hard.
        warm_start: An earlier `Solution`, any other `Point`, or a guess at `x` alone.
        tolerance: The relative residual at which a problem is solved. Default: 1e-5 in f32, 1e-9 in f64.
        max_iterations: The most iterations for one problem. Default: 60.
        precision: "f32" or "f64", the type of the arithmetic and the answers. Default: that of the widest
            floating-point array, or "f64" if there is none; "f32" if `backend` is "gpu". Unless "f32" is
            named here, the problems that f32 leaves unfinished get a second try, on the CPU in f64.
        backend: As for `Solver`.
        layout: As for `Solver`.
        threads: As for `Solver`.

    Warns:
        LoneTriangleWarning: One triangle of `Q` is all zero and the other is not.

    Raises:
        ValueError: A shape or an option is wrong, or the problem is too large for the backend.
        TypeError: An array does not hold real numbers.
        RuntimeError: The GPU is missing or has failed.
    """
    host = shared_host(backend, layout, threads)
    return _solve(host, (Q, q, A, b, G, h, rho), warm_start, tolerance, max_iterations, precision)


def _solve(
    host: Host,
    problem: tuple[ArrayLike | None, ...],
    warm_start: Point[ArrayLike] | ArrayLike | None,
    tolerance: float | None,
    max_iterations: int | None,
    precision: Precision | None,
) -> Solution:
    arrays, _ = collect(problem, warm_start, real_array)
    widths = [array.itemsize for array in typed(problem, arrays) if array.dtype.kind not in "biu"]
    arithmetic = choose_arithmetic(precision, host.place[0], max(widths, default=8))
    solution, _ = host.solve(arrays, arithmetic, tolerance, max_iterations)
    return solution
