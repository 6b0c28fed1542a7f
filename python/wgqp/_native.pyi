from collections.abc import Sequence
from typing import Any, final

from numpy.typing import NDArray

from ._host import Request

__all__ = ["STATUSES", "VERSION", "Solver", "check", "takes_directions"]

STATUSES: list[str]
VERSION: str

def check(tolerance: float | None, max_iterations: int | None, kappa: float) -> None: ...
def takes_directions(directions: int) -> bool: ...

@final
class Solver:
    def __new__(cls, backend: str, layout: str, threads: int | None) -> Solver: ...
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
    def backward(
        self, sizes: tuple[int, int, int, int], arrays: dict[str, NDArray[Any]], request: Request
    ) -> dict[str, NDArray[Any]]: ...
    def jvp(
        self, sizes: tuple[int, int, int, int], arrays: dict[str, NDArray[Any]], request: Request
    ) -> dict[str, NDArray[Any]]: ...
