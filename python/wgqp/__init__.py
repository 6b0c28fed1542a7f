"""Solves and differentiates thousands of small dense quadratic programs per call.

    minimise    1/2 x'Qx + q'x + sum of rho[i] max(0, G[i] x - h[i])    over the elastic rows
    subject to  Ax = b,   G[i] x <= h[i]                                over the hard rows

`solve` and `Solver` work on NumPy arrays. `wgqp.torch` and `wgqp.jax` are differentiable.
"""

from ._native import VERSION as _VERSION
from ._results import Point, Report, Solution, Status
from ._solver import Solver, solve
from ._triangle import LoneTriangleWarning
from ._unsolved import UnsolvedError, UnsolvedWarning

__all__ = [
    "LoneTriangleWarning",
    "Point",
    "Report",
    "Solution",
    "Solver",
    "Status",
    "UnsolvedError",
    "UnsolvedWarning",
    "solve",
]
__version__: str = _VERSION

# Pickles and tracebacks then hold the public names, and outlive a move between private modules.
for _name in __all__:
    globals()[_name].__module__ = __name__
