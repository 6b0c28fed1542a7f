"""The derivatives of `objective`, `s` and `t`, which follow from those of `x` and the multipliers.

The objective is the Lagrangian's value at a point where that is stationary, so its derivative is the
Lagrangian's own, with the point held still. The slacks follow the gap `s - t = h + compliance_G z - Gx`.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp._core.results import Status
from wgqp._core.shapes import COTANGENT, PARTS, TANGENT, Arrays, Shape, sum_to
from wgqp._native import NO_BOUND

Array = NDArray[Any]
# For each of the problem's arrays, the derivative of a scalar with respect to it. That of a matrix is kept as
# the two vectors of an outer product.
Factors = dict[str, tuple[Array, ...]]


class Derived:
    """The linear maps at one solution. A problem that is not solved has no share in them."""

    def __init__(self, saved: Arrays, cones: Sequence[int]) -> None:
        self._saved, self._cones = saved, cones
        self._is_solved = (saved["status"] == Status.SOLVED)[..., None]
        self._point = {name: self._if_solved(saved[name]) for name in (*PARTS, "t")}

    def changes(self, tangents: Arrays, parts: Arrays) -> dict[str, Array]:
        """The change in `objective`, `s` and `t`, given that in the problem and in the point's `parts`."""
        given = {name.removeprefix(TANGENT): values for name, values in tangents.items()}
        objective = np.zeros(parts["x"].shape[:-1], parts["x"].dtype)
        for name, (first, *second) in self._objective_factors().items():
            if name in given:
                along = _times(given[name], *second) if second else given[name]
                objective = objective + (first * along).sum(-1)
        gap = np.zeros_like(parts["z"])
        if gap.shape[-1] == 0:
            return {"objective": objective, "s": gap, "t": gap.copy()}
        with np.errstate(invalid="ignore", over="ignore"):
            gap = gap - _times(self._saved["G"], parts["x"])
            if "G" in given:
                gap = gap - _times(given["G"], self._point["x"])
            if "compliance_G" in self._saved:
                gap = gap + self._saved["compliance_G"] * parts["z"]
                gap = gap + given.get("compliance_G", 0) * self._point["z"]
        rows = _Rows(self._saved, self._cones, self._is_solved)
        below = np.where(self._point["t"] < 0, -gap - given.get("l", 0), 0)
        gap = np.where(rows.is_on, gap + given.get("h", 0), 0)
        t = below - rows.total(rows.normal * gap) * rows.is_head
        return {"objective": objective, "s": gap + t * rows.is_on, "t": t}

    def pull_back(self, cotangents: Arrays, wanted: Mapping[str, Shape]) -> tuple[Arrays, Arrays]:
        """The cotangents of the point's parts alone, and the share of the gradients that bypasses them."""
        seeds = {name: seed for name, seed in cotangents.items() if name.removeprefix(COTANGENT) in PARTS}
        shares: list[Factors] = []
        if (objective := cotangents.get(COTANGENT + "objective")) is not None:
            factors = self._objective_factors().items()
            shares.append({name: (objective[..., None] * first, *rest) for name, (first, *rest) in factors})
        if any(COTANGENT + name in cotangents for name in "st") and self._point["z"].shape[-1] > 0:
            rows = _Rows(self._saved, self._cones, self._is_solved)
            s, t = (cotangents.get(COTANGENT + name, 0) for name in "st")
            gap = np.where(rows.is_on, s - rows.normal * rows.total((s + t) * rows.is_head), 0)
            below = np.where(self._point["t"] < 0, -(s * rows.is_on + t), 0).astype(gap.dtype)
            shares.append({"h": (gap,), "l": (below,)})
            gap = gap + below
            shares.append({"G": (-gap, self._point["x"]), "compliance_G": (gap * self._point["z"],)})
            with np.errstate(invalid="ignore", over="ignore"):
                through = {"x": -_times(self._saved["G"].swapaxes(-1, -2), gap)}
                if "compliance_G" in self._saved:
                    through["z"] = np.where(gap != 0, self._saved["compliance_G"] * gap, 0)
            for name, seed in through.items():
                seeds[COTANGENT + name] = seeds.get(COTANGENT + name, 0) + self._if_solved(seed)
        gradients: dict[str, Array] = {}
        for share in shares:
            for name in share.keys() & wanted.keys():
                gradients[name] = gradients.get(name, 0) + _summed(share[name], wanted[name])
        return seeds, gradients

    def _objective_factors(self) -> Factors:
        x, y, z, z_lb, z_ub, t = self._point.values()
        z_l = np.where(self._saved["l"] > -NO_BOUND, np.maximum(-z, 0), 0) if "l" in self._saved else 0 * z
        return {
            "Q": (x / 2, x),
            "q": (x,),
            "A": (y, x),
            "b": (-y,),
            "G": (z, x),
            "h": (-z - z_l,),
            "l": (z_l,),
            "rho": (np.abs(t),),
            "lb": (z_lb,),
            "ub": (-z_ub,),
            "compliance_A": (-y * y / 2,),
            "compliance_G": (-z * z / 2,),
        }

    def _if_solved(self, vectors: Array) -> Array:
        return np.where(self._is_solved, vectors, 0)


class _Rows:
    """The rows of `G` as cones, where a plain row is a cone of size 1. A cone's first row is its head."""

    def __init__(self, saved: Arrays, cones: Sequence[int], is_solved: Array) -> None:
        s, t = saved["s"], saved["t"]
        sizes = np.array([1] * (s.shape[-1] - sum(cones)) + list(cones))
        self._heads, self._cone = sizes.cumsum() - sizes, np.repeat(np.arange(len(sizes)), sizes)
        head = self._heads[self._cone]
        self.is_head = head == np.arange(len(head))
        self.is_on = is_solved & (np.broadcast_to(saved["h"], s.shape)[..., head] < NO_BOUND)
        # Where a cone is violated, `t` is the distance back to it along its head, so that `dt` is
        # `-normal . dgap`. Elsewhere this is zero.
        self.normal = np.zeros_like(s)
        if "rho" in saved:
            tail = np.where(self.is_on & ~self.is_head, s, 0)
            radius = np.sqrt(self.total(tail * tail))
            is_violated = self.is_on & (t[..., head] > np.maximum(s[..., head] - radius, 0))
            self.normal = (self.is_head - tail / np.where(radius > 0, radius, 1)) * is_violated

    def total(self, values: Array) -> Array:
        """For each row, the sum over its cone."""
        return np.add.reduceat(values, self._heads, axis=-1)[..., self._cone]


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))


def _summed(factors: tuple[Array, ...], shape: Shape) -> Array:
    """A gradient from its factors, summed to `shape`."""
    if len(factors) == 1:
        return sum_to(factors[0], shape)
    left, right = factors
    if math.prod(shape[:-2]) != 1:
        return sum_to(left[..., None] * right[..., None, :], shape)
    # A shared matrix's gradient is never written out for each problem.
    right = np.broadcast_to(right, left.shape[:-1] + right.shape[-1:])
    batch = list(range(left.ndim - 1))
    return np.tensordot(left, right, (batch, batch)).reshape(shape)
