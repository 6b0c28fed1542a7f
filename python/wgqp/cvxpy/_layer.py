"""The solver for cvxpylayers' `CvxpyLayer`."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from cvxpylayers.interfaces.base import SolverInterface

import wgqp
from wgqp.cvxpy._form import Form, Values, symmetric

# cvxpylayers gives the values of three sparse matrices: `P`, `q` with the cost's constant, and `[-A | b]`.
_SOURCES = {"Q": 0, "q": 1, "A": 2, "b": 2, "G": 2, "h": 2}


class _Array(NamedTuple):
    """One of wgqp's arrays: its constants, and the `places` that take the values with these `indices`."""

    constants: Values
    places: Values
    indices: Values
    sign: int

    @staticmethod
    def of(entries: Values, numbers: Values) -> "_Array":
        """The `entries` that vary are NaN. `numbers` count each one's value from 1, and have its sign."""
        places = np.flatnonzero(np.isnan(entries))
        own = numbers.ravel()[places].astype(int)
        return _Array(np.nan_to_num(entries, posinf=np.inf, neginf=-np.inf), places, abs(own) - 1, _sign(own))

    def filled(self, values: Values | None, dtype: np.dtype[Any]) -> Values:
        """With a batch axis, unless it is all constants."""
        if values is None or not self.places.size:
            return self.constants.astype(dtype)
        flat = np.tile(self.constants.astype(dtype).ravel(), (len(values), 1))
        flat[:, _run(self.places)] = self.sign * values[:, self.indices]
        return flat.reshape(len(values), *self.constants.shape)


class _Saved(NamedTuple):
    linear: wgqp.Linearization
    sources: tuple[Values | None, ...]


class LayerSolver(SolverInterface):
    """Solves and differentiates a layer's whole batch in one call: `CvxpyLayer(..., solver=LayerSolver())`.

    The `options` are those of `wgqp.linearize`, and the layer's `solver_args`
    override them. Two defaults differ, to match cvxpylayers' own solvers: `kappa` is 0, and a problem that is
    not solved raises `wgqp.UnsolvedError`. Give each layer its own.
    """

    canon_solver = "CLARABEL"
    supports_quad_obj = True

    def __init__(self, **options: Any) -> None:
        self._options = {"kappa": 0.0, "on_unsolved": "raise"} | options
        self._arrays: dict[str, _Array] = {}

    def setup(self, ctx: Any) -> None:
        if self._arrays:
            raise ValueError("this `LayerSolver` already serves a layer: give each its own")
        q = _constants(ctx.q)[:-1]
        costs, rows = _sparse(ctx.reduced_P, (len(q), len(q))), _sparse(ctx.reduced_A, (0, len(q) + 1))
        self._form = Form(costs[0], -rows[0][:, :-1], q == 0, ctx.cone_dims)
        entries, numbers = (
            self._form.arrays(P, linear, -joined[:, :-1], joined[:, [-1]].toarray().ravel())
            for P, linear, joined in zip(costs, (q, np.arange(len(q)) + 1), rows, strict=True)
        )
        self._arrays = {name: _Array.of(entries[name], numbers[name]) for name in entries}
        ctx.solver_ctx = self

    def jax_to_data(self, *sources: Any) -> "_JaxData":
        """cvxpylayers' JAX layer calls this of its `solver_ctx`, and not the interface's own methods."""
        return _JaxData(self, sources)

    def solve_numpy_batch(
        self, P: Values | None, q: Values, A: Values, dims: Any, solver_args: Any, needs_grad: bool
    ) -> tuple[Values, Values, _Saved]:
        sources, form = (P, q, A), self._form
        arrays = {
            name: array.filled(sources[_SOURCES[name]], q.dtype) for name, array in self._arrays.items()
        }
        arrays["Q"] = symmetric(arrays["Q"])
        arrays["q"] = np.broadcast_to(arrays["q"], (len(q), len(form.kept)))
        if form.compliance.any():
            arrays["compliance_A"] = form.compliance.astype(q.dtype)
        linear = wgqp.linearize(**arrays | self._options | solver_args, cones=form.cones)
        found = linear.solution
        return form.primal(found.x, found.y), np.hstack([found.y, found.z]), _Saved(linear, sources)

    def derivative_numpy_batch(self, dprimal: Values, ddual: Values, saved_state: _Saved) -> tuple[Any, ...]:
        linear, sources = saved_state
        wanted = [name for name, array in self._arrays.items() if array.places.size]
        gradients: list[Any] = [None if values is None else np.zeros_like(values) for values in sources]
        for name, found in linear.backward(wanted, **self._form.cotangents(dprimal, ddual)).items():
            _, places, indices, sign = self._arrays[name]
            gradients[_SOURCES[name]][:, indices] = sign * found.reshape(len(dprimal), -1)[:, _run(places)]
        return tuple(gradients)

    def solve_torch_batch(self, P: Any, q: Any, A: Any, *rest: Any) -> tuple[Any, Any, _Saved]:
        """The default would solve the problems one by one."""
        cost = None if P is None else P.numpy(force=True)
        primal, dual, saved = self.solve_numpy_batch(cost, q.numpy(force=True), A.numpy(force=True), *rest)
        return _like(q, primal), _like(q, dual), saved

    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: _Saved) -> tuple[Any, ...]:
        found = self.derivative_numpy_batch(dprimal.numpy(force=True), ddual.numpy(force=True), saved_state)
        return tuple(None if values is None else _like(dprimal, values) for values in found)


class _JaxData(NamedTuple):
    """Its `sources` have any batch axis last."""

    solver: LayerSolver
    sources: tuple[Any, ...]

    def jax_solve(self, solver_args: Any) -> tuple[Any, Any, _Saved]:
        import jax.numpy as jnp

        P, q, A = (own if own is None else np.atleast_2d(np.asarray(own).T) for own in self.sources)
        primal, dual, saved = self.solver.solve_numpy_batch(
            P, np.asarray(q), np.asarray(A), None, solver_args, True
        )
        return jnp.asarray(primal), jnp.asarray(dual), saved

    def jax_solve_only(self, solver_args: Any) -> tuple[Any, Any]:
        return self.jax_solve(solver_args)[:2]

    def jax_derivative(self, dprimal: Any, ddual: Any, saved: _Saved) -> tuple[Any, ...]:
        found = self.solver.derivative_numpy_batch(np.asarray(dprimal), np.asarray(ddual), saved)
        pairs = zip(found, self.sources, strict=True)
        return tuple(None if own is None else values.T.reshape(own.shape) for values, own in pairs)


def _constants(affine: Any) -> Values:
    """The values that a sparse map makes of the parameters and a last 1, with NaN for those that vary."""
    affine = scipy.sparse.csr_array(affine)
    return np.where(np.diff(affine[:, :-1].indptr) > 0, np.nan, affine[:, [-1]].toarray().ravel())


def _sparse(reduced: Any, empty: tuple[int, int]) -> list[Any]:
    """One of cvxpylayers' matrices twice: with its constants, and with its values' numbers."""
    if reduced.problem_data_index is None:
        return [scipy.sparse.csc_array(empty)] * 2
    *pattern, shape = reduced.problem_data_index
    constants = _constants(reduced.reduced_mat)
    return [
        scipy.sparse.csc_array((own, *pattern), shape) for own in (constants, np.arange(len(constants)) + 1)
    ]


def _sign(numbers: Values) -> int:
    return -1 if (numbers < 0).any() else 1


def _run(places: Values) -> Values | slice:
    """A slice is much faster, where it will do."""
    return slice(places[0], places[-1] + 1) if places[-1] - places[0] < len(places) else places


def _like(tensor: Any, values: Values) -> Any:
    import torch

    return torch.from_numpy(values).to(tensor)
