"""Solves and differentiates thousands of small dense quadratic programs per call.

    minimise    1/2 x'Qx + q'x + sum of rho[i] max(0, G[i] x - h[i])    over the elastic rows
    subject to  Ax = b,   G[i] x <= h[i]                                over the hard rows
                lb <= x <= ub

Rows may also be two-sided or compliant, or form second-order cones. `solve`, `Solver` and `linearize` work
on NumPy arrays. `wgqp.collision` and `wgqp.contact` pose the QPs of rigid bodies, and `wgqp.simulation`
joins the two. `wgqp.torch` and `wgqp.jax` are differentiable layers.
"""

from wgqp import collision, contact, simulation
from wgqp._core.results import Point, Report, Solution, Status, Transfer
from wgqp._core.unsolved import UnsolvedError, UnsolvedWarning
from wgqp._native import VERSION as _VERSION
from wgqp._qp.card import last_transfer
from wgqp._qp.linearization import Linearization, linearize
from wgqp._qp.solver import Solver, solve

__all__ = [
    "Linearization",
    "Point",
    "Report",
    "Solution",
    "Solver",
    "Status",
    "Transfer",
    "UnsolvedError",
    "UnsolvedWarning",
    "collision",
    "contact",
    "last_transfer",
    "linearize",
    "simulation",
    "solve",
]
__version__: str = _VERSION

# Pickles and tracebacks then hold the public names, and outlive a move between private modules.
for _name in set(__all__) - {"collision", "contact", "simulation"}:
    globals()[_name].__module__ = __name__
