"""From CVXPY's conic form, `Ax + s = b` with `s` in a product of cones, to wgqp's arrays.

CVXPY gives each term of a sum of squares a variable and an equality. Here that equality is compliant, and the
variable is left out: it is the row's multiplier, scaled.
"""

from typing import Any

import numpy as np
from cvxpy.error import SolverError
from numpy.typing import NDArray

from wgqp import _native

Values = NDArray[Any]

_LACKING = {"exp": "exponential", "psd": "semidefinite", "p3d": "power", "pnd": "power"}


class Form:
    """Which variables and rows go where. It refuses what wgqp cannot solve, before any matrix is dense."""

    def __init__(self, P: Any, A: Any, is_plain: Values, dims: Any) -> None:
        """`P` and `A` are sparse, and NaN where they vary. A plain variable has no bound or linear cost."""
        for key, name in _LACKING.items():
            if getattr(dims, key, None):
                raise SolverError(f"wgqp has no {name} cone. It solves LPs, QPs and SOCPs")
        self._equalities, self.cones = dims.zero, list(dims.soc)
        weight, A = P.diagonal(), A.tocsc()
        is_term = is_plain & (weight > 0) & (np.diff((abs(P) + abs(P.T)).tocsc().indptr) == 1)
        terms = np.flatnonzero(is_term & (np.diff(A.indptr) == 1))
        terms = terms[(A.indices[A.indptr[terms]] < dims.zero) & np.isfinite(A.data[A.indptr[terms]])]
        # A row takes only one, and a problem needs a variable.
        self._rows, first = np.unique(A.indices[A.indptr[terms]][: len(weight) - 1], return_index=True)
        self._terms = terms[first]
        self.kept = np.setdiff1d(np.arange(len(weight)), self._terms)
        entries = A.data[A.indptr[self._terms]]
        self._gain = -entries / weight[self._terms]
        self.compliance = np.zeros(dims.zero)
        self.compliance[self._rows] = -entries * self._gain
        try:
            _native.check_size(len(self.kept), dims.zero, A.shape[0] - dims.zero)
        except ValueError as error:
            raise SolverError(f"the problem is too large for wgqp, as CVXPY poses it: {error}") from None

    def arrays(self, P: Any, q: Values, A: Any, b: Values) -> dict[str, Values]:
        """Each entry in its place. CVXPY lists equalities first and second-order cones last."""
        rows, first = A.tocsc()[:, self.kept].toarray(), self._equalities
        cost = {"Q": P.tocsc()[:, self.kept][self.kept].toarray(), "q": q[self.kept]}
        return cost | {"A": rows[:first], "b": b[:first], "G": rows[first:], "h": b[first:]}

    def primal(self, x: Values, y: Values) -> Values:
        """All of CVXPY's variables."""
        whole = np.empty((*x.shape[:-1], len(self.kept) + len(self._terms)), x.dtype)
        whole[..., self.kept], whole[..., self._terms] = x, self._gain * y[..., self._rows]
        return whole

    def cotangents(self, primal: Values, dual: Values) -> dict[str, Values]:
        """Those of wgqp's answers, from those of CVXPY's."""
        y = dual[..., : self._equalities].copy()
        y[..., self._rows] += self._gain * primal[..., self._terms]
        return {"x": primal[..., self.kept], "y": y, "z": dual[..., self._equalities :]}


def symmetric(Q: Values) -> Values:
    """CVXPY means `x'Qx / 2` as it stands, so a lone triangle is not ambiguous."""
    return np.asarray((Q + Q.swapaxes(-1, -2)) / 2)
