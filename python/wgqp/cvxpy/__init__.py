"""wgqp as a solver of CVXPY, `WGQP`, and of cvxpylayers, `LayerSolver`."""

from typing import TYPE_CHECKING, Any

from wgqp.cvxpy._solver import WGQP

if TYPE_CHECKING:
    from wgqp.cvxpy._layer import LayerSolver

__all__ = ["WGQP", "LayerSolver"]


def __getattr__(name: str) -> Any:
    """Only `LayerSolver` needs cvxpylayers, which is slow to import."""
    if name != "LayerSolver":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from wgqp.cvxpy._layer import LayerSolver

    return LayerSolver
