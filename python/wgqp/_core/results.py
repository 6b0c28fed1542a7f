"""What a call returns."""

import enum
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from numpy.typing import NDArray

T_co = TypeVar("T_co", covariant=True)

# The default of a field that every result has, and that a `Point` built by hand may lack.
_LEFT_OUT: Any = None


class Status(enum.IntEnum):
    """What happened to one problem. Only `SOLVED` promises an answer; outputs are always finite."""

    UNSOLVED = 0
    """Not attempted. In a warm start, it asks for a cold start."""
    SOLVED = 1
    """The returned point meets the tolerance."""
    INACCURATE = 2
    """Progress stopped short of the tolerance. The best iterate is returned."""
    MAX_ITERATIONS = 3
    """The iteration budget ran out. The best iterate is returned."""
    INFEASIBLE = 4
    """No point satisfies the equalities and hard rows. The multipliers hold the certificate."""
    UNBOUNDED = 5
    """The cost falls without end. `x` holds the ray."""
    NON_CONVEX = 6
    """`Q` has a negative eigenvalue that rounding does not explain."""
    INVALID_INPUT = 7
    """The problem holds a NaN, a misplaced infinity, a `rho <= 0` or a negative compliance."""
    NUMERICAL_ERROR = 8
    """The answer does not fit the floating-point type."""

    def __str__(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, kw_only=True, eq=False)
class Point(Generic[T_co]):
    """A primal-dual point for every problem: what a layer returns, and what a warm start takes.

    Signs follow `Qx + q + A'y + G'z - z_lb + z_ub = 0`, with `0 <= z <= rho`. One that is built by hand
    needs only the first four fields.
    """

    x: T_co
    """The minimiser, `(..., n)`."""
    y: T_co
    """The multipliers of the equalities, `(..., m)`."""
    z: T_co
    """The multipliers of the inequalities, `(..., p)`; negative where a row's lower side pushes."""
    status: T_co
    """Each problem's `Status` as an int32, `(...)`."""
    z_lb: T_co = _LEFT_OUT
    """The multipliers of the lower bounds, `(..., n)`, or `(..., 0)` if there is no `lb`."""
    z_ub: T_co = _LEFT_OUT
    """The same for the upper bounds."""
    s: T_co = _LEFT_OUT
    """The slack of each inequality, `(..., p)`: `Gx + s - t - compliance_G z = h`."""
    t: T_co = _LEFT_OUT
    """The violation of each elastic row, `(..., p)`; zero on hard rows, and negative below `l`."""
    objective: T_co = _LEFT_OUT
    """The cost, with that of penalties and of compliance, `(...)`."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """Where a call ran and what it spent."""

    backend: Literal["gpu", "cpu"]
    """The backend that ran."""
    layout: Literal["workgroup", "thread", "team"] | None
    """The layout that ran on the GPU."""
    adapter: str
    """The GPU adapter's name, or the CPU's instruction set and thread count."""
    software_adapter: bool
    """Whether the adapter imitates a GPU on the CPU, so that its times are no GPU's."""
    compile_time: float
    """Seconds spent building pipelines; zero once they are cached."""
    device_time: float | None
    """Seconds spent in kernels, transfers excluded, where the GPU has timestamp queries that work."""
    second_tries: int = 0
    """How many problems got a second try, on the CPU in f64. The other fields describe the first try."""
    fallback: str | None = None
    """Under `backend="auto"`, the GPU's failure that sent this call to the CPU."""
    layout_reason: str | None = None
    """Why the GPU got that layout, in words."""
    lanes: int | None = None
    """The GPU's lanes that shared each problem: 1 in the thread layout."""


@dataclass(frozen=True)
class Transfer:
    """Which way a layer's arrays went to the solver."""

    route: Literal["card", "host"]
    """Within the CUDA card that holds them, or through the host's memory."""
    reason: str | None = None
    """Why it was the host."""
    fetched: int = 0
    """On a card, how many problems still came to the host, for a second try."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Point[NDArray[Any]]):
    """The answers to a batch: a `Point`, and more. Every array leads with the batch's dimensions."""

    iterations: NDArray[Any]
    """The Newton iterations that each problem took."""
    primal_residual: NDArray[Any]
    """The worst relative violation of an equality or a hard row."""
    dual_residual: NDArray[Any]
    """The worst relative entry of `Qx + q + A'y + G'z - z_lb + z_ub`."""
    complementarity: NDArray[Any]
    """The worst row that has both a slack and a multiplier, relative."""
    report: Report
    """Where the call ran."""

    def all_solved(self) -> bool:
        """Whether every problem is `Status.SOLVED`."""
        return bool((self.status == Status.SOLVED).all())
