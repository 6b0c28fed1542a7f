from collections.abc import Sequence
from typing import Any, final

from numpy.typing import NDArray

from wgqp._backend.host import Request

__all__ = [
    "INFINITE",
    "LARGEST",
    "NO_BOUND",
    "STATUSES",
    "VERSION",
    "Card",
    "ConvexShape",
    "Solver",
    "check",
    "check_size",
    "check_step",
    "cuda_fault",
    "simplify",
    "takes_directions",
]

INFINITE: float
LARGEST: float
NO_BOUND: float
STATUSES: list[str]
VERSION: str

def check(tolerance: float | None, max_iterations: int | None, kappa: float | None) -> None: ...
def check_size(variables: int, equalities: int, inequalities: int) -> None: ...
def check_step(request: Any) -> list[int]: ...
def cuda_fault() -> str | None: ...
def takes_directions(directions: int) -> bool: ...

@final
class Card:
    def __new__(cls, address: int) -> Card: ...
    def read(self, stream: int, spans: Sequence[tuple[int, int]], out: NDArray[Any]) -> None: ...
    def write(self, stream: int, spans: Sequence[tuple[int, int]], values: NDArray[Any]) -> None: ...
    def run(
        self,
        stream: int,
        request: Any,
        inputs: dict[str, tuple[int, int]],
        outputs: dict[str, tuple[int, int]],
    ) -> tuple[list[int], list[int]]: ...

@final
class ConvexShape:
    def __new__(
        cls, kind: str, geometry: Sequence[float], sizes: dict[str, Sequence[float]]
    ) -> ConvexShape: ...
    @property
    def face_count(self) -> int: ...
    @property
    def radius(self) -> float: ...

def simplify(points: Sequence[Sequence[float]], tolerance: float) -> list[list[float]]: ...

@final
class Solver:
    def __new__(cls, backend: str, layout: str, threads: int | None, device: str | None) -> Solver: ...
    def gpu_for(self, sizes: tuple[int, int, int, int]) -> str | None: ...
    @property
    def pid(self) -> int: ...
    def solve(
        self,
        sizes: tuple[int, int, int, int],
        arrays: dict[str, NDArray[Any]],
        tolerance: float | None,
        max_iterations: int | None,
        second_try: bool = False,
        cones: Sequence[int] = ...,
    ) -> dict[str, Any]: ...
    def solve_lone(self, cost: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any] | None: ...
    def backward(
        self, sizes: tuple[int, int, int, int], arrays: dict[str, NDArray[Any]], request: Request
    ) -> dict[str, NDArray[Any]]: ...
    def jvp(
        self, sizes: tuple[int, int, int, int], arrays: dict[str, NDArray[Any]], request: Request
    ) -> dict[str, NDArray[Any]]: ...
    def collision(
        self,
        sizes: tuple[int, int, int, int],
        arrays: dict[str, NDArray[Any]],
        method: str,
        kappa: float,
        request: Any,
        shapes: list[ConvexShape],
    ) -> dict[str, NDArray[Any]]: ...
    def contact(
        self,
        sizes: tuple[int, int, int, int],
        arrays: dict[str, NDArray[Any]],
        method: str,
        kappa: float | None,
        request: Any,
    ) -> dict[str, NDArray[Any]]: ...
    def simulation(
        self,
        sizes: tuple[int, int, int, int],
        arrays: dict[str, NDArray[Any]],
        method: str,
        kappa: float | None,
        request: Any,
        shapes: list[ConvexShape],
    ) -> dict[str, NDArray[Any]]: ...
