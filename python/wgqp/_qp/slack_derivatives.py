"""The derivatives of `objective`, `s` and `t`, which follow from those of `x` and the multipliers.

The objective is the Lagrangian's value at a point where that is stationary, so its derivative is the
Lagrangian's own, with the point held still. The slacks follow the gap `s - t = h + compliance_G z - Gx`.

`xp` is the arrays' library: NumPy, or on a card PyTorch or JAX. Only what all three have is used.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wgqp._core.results import Status
from wgqp._core.shapes import COTANGENT, DERIVED, PARTS, TANGENT, Arrays, Shape, broadcast, sum_to
from wgqp._native import NO_BOUND

Array = Any
# For each of the problem's arrays, the derivative of a scalar with respect to it. That of a matrix is kept as
# the two vectors of an outer product.
Factors = dict[str, tuple[Array, ...]]


def pull_back(
    xp: Any, saved: Arrays, cones: Sequence[int], cotangents: Arrays, wanted: Mapping[str, Shape]
) -> tuple[Arrays, Arrays]:
    """The cotangents of the point's parts that are not empty, and the gradients' share that bypasses them."""
    direct: Arrays = {}
    if any(COTANGENT + name in cotangents for name in DERIVED):
        # Every share of a gradient then has the same batch axes.
        rank = saved["status"].ndim
        batch = broadcast(tuple(array.shape[:rank]) for array in (*saved.values(), *cotangents.values()))
        whole = {
            name: xp.broadcast_to(seed, (*batch, *seed.shape[rank:])) for name, seed in cotangents.items()
        }
        cotangents, direct = Derived(xp, saved, cones).pull_back(whole, wanted)
    return {name: seed for name, seed in cotangents.items() if seed.shape[-1] > 0}, direct


class Derived:
    """The linear maps at one solution. A problem that is not solved has no share in them."""

    def __init__(self, xp: Any, saved: Arrays, cones: Sequence[int]) -> None:
        self._xp, self._saved, self._cones = xp, saved, cones
        self._is_solved = (saved["status"] == int(Status.SOLVED))[..., None]
        self._point = {name: self._if_solved(saved[name]) for name in (*PARTS, "t")}

    def changes(self, tangents: Arrays, parts: Arrays) -> dict[str, Array]:
        """The change in `objective`, `s` and `t`, given that in the problem and in the point's `parts`."""
        given = {name.removeprefix(TANGENT): values for name, values in tangents.items()}
        xp = self._xp
        objective = xp.zeros_like(parts["x"][..., 0])
        for name, (first, *second) in self._objective_factors().items():
            if name in given:
                along = _times(xp, given[name], *second) if second else given[name]
                objective = objective + (first * along).sum(-1)
        gap = xp.zeros_like(parts["z"])
        if gap.shape[-1] == 0:
            return {"objective": objective, "s": gap, "t": xp.zeros_like(gap)}
        with np.errstate(invalid="ignore", over="ignore"):
            gap = gap - _times(xp, self._saved["G"], parts["x"])
            if "G" in given:
                gap = gap - _times(xp, given["G"], self._point["x"])
            if "compliance_G" in self._saved:
                gap = gap + self._saved["compliance_G"] * parts["z"]
                gap = gap + given.get("compliance_G", 0) * self._point["z"]
        rows = _Rows(xp, self._saved, self._cones, self._is_solved)
        below = xp.where(rows.is_below, -gap - given.get("l", 0), 0)
        gap = xp.where(rows.is_on, gap + given.get("h", 0), 0)
        t = below - rows.total(rows.normal * gap) * rows.is_head
        return {"objective": objective, "s": gap + t * rows.is_on, "t": t}

    def pull_back(self, cotangents: Arrays, wanted: Mapping[str, Shape]) -> tuple[Arrays, Arrays]:
        """The cotangents of the point's parts alone, and the share of the gradients that bypasses them."""
        seeds = {name: seed for name, seed in cotangents.items() if name.removeprefix(COTANGENT) in PARTS}
        xp = self._xp
        shares: list[Factors] = []
        if (objective := cotangents.get(COTANGENT + "objective")) is not None:
            factors = self._objective_factors().items()
            shares.append({name: (objective[..., None] * first, *rest) for name, (first, *rest) in factors})
        if any(COTANGENT + name in cotangents for name in "st") and self._point["z"].shape[-1] > 0:
            rows = _Rows(xp, self._saved, self._cones, self._is_solved)
            s, t = (cotangents.get(COTANGENT + name, xp.zeros_like(rows.normal)) for name in "st")
            gap = xp.where(rows.is_on, s - rows.normal * rows.total((s + t) * rows.is_head), 0)
            below = xp.where(rows.is_below, -(s * rows.is_on + t), 0)
            shares.append({"h": (gap,), "l": (below,)})
            gap = gap + below
            shares.append({"G": (-gap, self._point["x"]), "compliance_G": (gap * self._point["z"],)})
            with np.errstate(invalid="ignore", over="ignore"):
                through = {"x": -_times(xp, self._saved["G"].swapaxes(-1, -2), gap)}
                if "compliance_G" in self._saved:
                    through["z"] = xp.where(gap != 0, self._saved["compliance_G"] * gap, 0)
            for name, seed in through.items():
                seeds[COTANGENT + name] = seeds.get(COTANGENT + name, 0) + self._if_solved(seed)
        gradients: dict[str, Array] = {}
        for share in shares:
            for name in share.keys() & wanted.keys():
                gradients[name] = gradients.get(name, 0) + _summed(xp, share[name], wanted[name])
        return seeds, gradients

    def _objective_factors(self) -> Factors:
        xp, (x, y, z, z_lb, z_ub, t) = self._xp, self._point.values()
        z_l = xp.where(self._saved["l"] > -NO_BOUND, (-z).clip(min=0), 0) if "l" in self._saved else 0 * z
        return {
            "Q": (x / 2, x),
            "q": (x,),
            "A": (y, x),
            "b": (-y,),
            "G": (z, x),
            "h": (-z - z_l,),
            "l": (z_l,),
            "rho": (xp.abs(t),),
            "lb": (z_lb,),
            "ub": (-z_ub,),
            "compliance_A": (-y * y / 2,),
            "compliance_G": (-z * z / 2,),
        }

    def _if_solved(self, vectors: Array) -> Array:
        return self._xp.where(self._is_solved, vectors, 0)


class _Rows:
    """The rows of `G` as cones, where a plain row is a cone of size 1. A cone's first row is its head."""

    def __init__(self, xp: Any, saved: Arrays, cones: Sequence[int], is_solved: Array) -> None:
        s, t = saved["s"], saved["t"]
        self._xp, rows = xp, np.arange(s.shape[-1])
        sizes = np.array([1] * (s.shape[-1] - sum(cones)) + list(cones))
        heads, places = sizes.cumsum() - sizes, np.arange(sizes.max())
        head, own = np.repeat(heads, sizes), slice(len(sizes) - len(cones), None)
        # Each cone's rows, padded with -1; and for each row, its place among the rows and then the cones.
        self._members = np.where(places < sizes[own, None], heads[own, None] + places, -1)
        self._totals = np.r_[rows[: own.start], len(head) + np.repeat(np.arange(len(cones)), sizes[own])]
        one = xp.ones_like(s[..., :1])
        self.is_head = xp.concatenate([0 * one, one], -1)[..., (head == rows).astype(int)]
        self.is_on = is_solved & (xp.broadcast_to(saved["h"], s.shape)[..., head] < NO_BOUND)
        # Where a cone is violated, `t` is the distance back to it along its head, so that `dt` is
        # `-normal . dgap`. Elsewhere this is zero.
        self.normal, self.is_below = xp.zeros_like(s), t < 0
        if "rho" in saved:
            tail = xp.where(self.is_on & (self.is_head == 0), s, 0)
            radius = xp.sqrt(self.total(tail * tail))
            # A row that holds may have rounding in its `t`. One that has given way has all the force it can.
            is_spent = xp.abs(saved["z"]) >= 0.99 * saved["rho"]
            self.is_below = is_solved & is_spent & (t < 0)
            is_violated = (
                self.is_on & is_spent[..., head] & (t[..., head] > (s[..., head] - radius).clip(min=0))
            )
            self.normal = (self.is_head - tail / xp.where(radius > 0, radius, 1)) * is_violated

    def total(self, values: Array) -> Array:
        """For each row, the sum over its cone."""
        if not self._members.size:
            return values
        padded = self._xp.concatenate([values, self._xp.zeros_like(values[..., :1])], -1)
        return self._xp.concatenate([values, padded[..., self._members].sum(-1)], -1)[..., self._totals]


def _times(xp: Any, matrices: Array, vectors: Array) -> Array:
    return xp.einsum("...ij,...j->...i", matrices, vectors)


def _summed(xp: Any, factors: tuple[Array, ...], shape: Shape) -> Array:
    """A gradient from its factors, summed to `shape`."""
    if len(factors) == 1:
        return sum_to(factors[0], shape)
    left, right = factors
    if math.prod(shape[:-2]) != 1:
        return sum_to(left[..., None] * right[..., None, :], shape)
    # A shared matrix's gradient is never written out for each problem.
    right = xp.broadcast_to(right, (*left.shape[:-1], right.shape[-1]))
    batch = list(range(left.ndim - 1))
    return xp.tensordot(left, right, (batch, batch)).reshape(shape)
