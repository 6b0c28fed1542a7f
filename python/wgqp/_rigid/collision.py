"""The manifolds of pairs of shapes, as a differentiable operation."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp._backend.operation import checked_options
from wgqp._core.operation import Derivatives, Output
from wgqp._core.options import Query, check_choice
from wgqp._core.results import Status
from wgqp._core.shapes import TANGENT, Arrays, Shape, broadcast, sum_to
from wgqp._native import INFINITE
from wgqp._rigid.arguments import Axes, Convert, Prepared, prepare
from wgqp._rigid.convex_shape import are_shapes
from wgqp._rigid.native_shapes import Shaped, build_all, forms_of
from wgqp._rigid.operation import flatten, origin_at, transpose
from wgqp._rigid.signatures import CollisionCall

_AXES: dict[str, Axes] = {"position": ("k", 3), "rotation": ("k", 4), "pairs": ("p", 2)}
# The shapes of what one pair takes and gives.
_POSES = {"shape": (2,), "position": (2, 3), "rotation": (2, 4)}
_MANIFOLD = {"separation": (), "points": (2, 3), "normal": (3,), "contacts": (4, 3), "gaps": (4,)}
_GRADIENTS = {"position_gradients": (2, 3), "rotation_gradients": (2, 4), "size_gradients": (2, 4)}
_EACH: dict[str, Shape] = _POSES | _MANIFOLD | _GRADIENTS


@dataclass(frozen=True, kw_only=True)
class Collision(Shaped):
    """Its inputs are `position`, `pairs`, the sizes that `forms` name, and any `rotation` and `kappa`."""

    OUTPUTS = tuple(_MANIFOLD)
    SOLVES = "pairs"

    query: Query

    def is_differentiable(self, name: str) -> bool:
        return name in ("position", "rotation") or name in self.sizes

    def outputs(self, shapes: Mapping[str, Shape]) -> dict[str, Output]:
        lead = _lead(shapes)
        answers = {name: Output(lead + own, self.dtype) for name, own in _MANIFOLD.items()}
        return answers | {"status": Output(lead, "int32")}

    def answer(self, method: str, inputs: Arrays) -> dict[str, NDArray[Any]]:
        """What a collider's `method` gives."""
        pairs = _Pairs(self, inputs)
        found = pairs.placed(pairs.run(method, {}))
        self.announce_failures(found["status"])
        return found

    def forward(self, inputs: Arrays) -> Arrays:
        return self.answer("manifolds", inputs)

    def backward(self, saved: Arrays, cotangents: Arrays, wanted: Mapping[str, Shape]) -> Derivatives:
        pairs = _Pairs(self, {**saved, **cotangents})
        found = pairs.run("backward", cotangents)
        by_pose = functools.cache(lambda name: pairs.scatter(found[f"{name}_gradients"]))
        gradients = {}
        for name, shape in wanted.items():
            whole = self.size_gradient(name, by_pose("size")) if name in self.sizes else by_pose(name)
            gradients[name] = sum_to(whole, shape)
        return gradients, found["status"]

    def jvp(self, saved: Arrays, tangents: Arrays) -> Derivatives:
        pairs = _Pairs(self, saved)
        given = {name.removeprefix(TANGENT): tangent for name, tangent in tangents.items()}
        given = self.with_size_tangents(given, len(pairs.lead) - 1)
        by_pair = {f"{name}_gradients": pairs.gather(each) for name, each in given.items()}
        return transpose(functools.partial(pairs.run, "backward"), _MANIFOLD, by_pair, pairs.lead)


class _Pairs:
    """A call's pairs, each with its own copy of its two poses."""

    def __init__(self, operation: Collision, arrays: Arrays) -> None:
        self._operation, self._kappas, self._poses = operation, arrays.get("kappa"), len(operation.forms)
        self.lead = _lead({name: array.shape for name, array in arrays.items()})
        self._pairs = pairs = arrays["pairs"]
        if pairs.size > 0 and not 0 <= pairs.min() <= pairs.max() < self._poses:
            index = pairs[(pairs < 0) | (pairs >= self._poses)][0]
            raise ValueError(f"`pairs` names pose {index} of {self._poses}")
        self._shapes, indices = build_all(operation.forms, arrays, pairs.ndim - 2)
        poses = {name: self.gather(arrays[name]) for name in ("position", "rotation") if name in arrays}
        poses["shape"] = self.gather(indices[..., None])[..., 0]
        self._origin = None
        if operation.dtype == "float64":
            # A pair is measured from its smaller shape, before it is rounded.
            radii = np.array([shape.radius for shape in self._shapes])[poses["shape"]]
            first, second = poses["position"][..., :1, :], poses["position"][..., 1:, :]
            self._origin = origin_at(np.where((radii[..., 1:] < radii[..., :1])[..., None], second, first))
            poses["position"] = poses["position"] - self._origin
        self._rows = flatten(poses, self.lead, _EACH)
        self._size = (8, 8 + 2 * max((shape.face_count for shape in self._shapes), default=0))

    def run(self, method: str, cotangents: Arrays) -> dict[str, NDArray[Any]]:
        rows, operation = self._rows | flatten(cotangents, self.lead, _EACH), self._operation
        rest = (self._size, operation, self._shapes)
        found = operation.run("collision", method, rows, self.lead, self._kappas, *rest)
        return {name: values.reshape(self.lead + _EACH.get(name, ())) for name, values in found.items()}

    def placed(self, found: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """Answers in the operation's type, with the points that are in use moved back into the world."""
        if self._origin is None:
            return found
        found |= {name: each.astype(np.float64) for name, each in found.items() if each.dtype.kind == "f"}
        has_points = (found["status"] <= Status.MAX_ITERATIONS)[..., None, None]
        found["points"] += np.where(has_points, self._origin, 0)
        if "contacts" in found:
            found["contacts"] += np.where(found["gaps"][..., None] < INFINITE, self._origin, 0)
        return found

    def gather(self, by_pose: NDArray[Any]) -> NDArray[Any]:
        """From `(..., k, n)` to `(..., p, 2, n)`."""
        *batch, count, _ = self._pairs.shape
        whole = np.broadcast_to(by_pose, (*by_pose.shape[:-2], self._poses, by_pose.shape[-1]))
        taken = np.take_along_axis(whole, self._pairs.reshape((*batch, 2 * count, 1)).astype(np.intp), -2)
        return taken.reshape((*taken.shape[:-2], count, 2, taken.shape[-1]))

    def scatter(self, by_pair: NDArray[Any]) -> NDArray[Any]:
        """From `(..., p, 2, n)` to each pose's sum, `(..., k, n)`."""
        batch, width = self.lead[:-1], by_pair.shape[-1]
        count = math.prod(batch)
        firsts = np.arange(count).reshape((*batch, 1, 1)) * self._poses
        places = (firsts + self._pairs.astype(np.intp)).ravel()
        sums = [np.bincount(places, column, count * self._poses) for column in by_pair.reshape(-1, width).T]
        return np.stack(sums, -1).reshape((*batch, self._poses, width))


def _lead(shapes: Mapping[str, Shape]) -> Shape:
    """The batch's axes, and then that of the pairs."""
    *batch, count, _ = shapes["pairs"]
    return (*broadcast(shape[: len(batch)] for shape in shapes.values()), count)


def prepare_collision(
    call: CollisionCall, convert: Convert, kappa: float | None, *, every_size: bool = False
) -> Prepared:
    """Sizes that are Python's numbers are no inputs, unless `every_size` is wanted for each pose."""
    check_choice("query", call.query, Query)
    shapes = call.shapes
    if not are_shapes(shapes):
        raise TypeError("`shapes` must be a list of `ConvexShape`s")
    pairs = _every_pair(tuple(shape._kind for shape in shapes)) if call.pairs is None else call.pairs
    given = {"position": call.position, "pairs": pairs}
    if call.rotation is not None:
        given["rotation"] = call.rotation
    forms, sizes, of_sizes = forms_of(shapes, every_size=every_size)
    operation = Collision(forms=forms, query=call.query, **checked_options(call, kappa))
    return prepare(operation, given | sizes, _AXES | of_sizes, {"k": len(shapes)}, convert)


@functools.lru_cache(maxsize=16)
def _every_pair(kinds: tuple[str, ...]) -> NDArray[Any]:
    pairs = np.stack(np.triu_indices(len(kinds), 1), -1).astype(np.int32)
    is_half_space = np.array([kind == "half_space" for kind in kinds], bool)
    return np.asarray(pairs[~is_half_space[pairs].all(-1)])
