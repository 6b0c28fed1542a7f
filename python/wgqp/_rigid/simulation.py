"""Whole steps of rigid bodies, as a differentiable operation."""

import dataclasses
import functools
import numbers
from collections.abc import Mapping, Sized
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._backend.operation import checked_options
from wgqp._core.arguments import real_array
from wgqp._core.operation import Derivatives, Output
from wgqp._core.shapes import TANGENT, Arrays, Shape, broadcast, sum_to
from wgqp._rigid.arguments import Axes, Convert, Prepared, prepare, static
from wgqp._rigid.compound import Compound, Part
from wgqp._rigid.convex_shape import ConvexShape, build_once
from wgqp._rigid.native_shapes import Shaped, build_all, forms_of
from wgqp._rigid.operation import flatten, origin_at, transpose
from wgqp._rigid.signatures import SimulationCall

# What one body takes, and what it gives. An answer must not have an input's name.
_BODY: dict[str, Shape] = {
    "position": (3,),
    "rotation": (4,),
    "velocity": (6,),
    "force": (6,),
    "mass": (),
    "moments": (3,),
    "friction": (),
    "groups": (),
}
NEXT = "next_"
_ANSWERS = {NEXT + name: _BODY[name] for name in ("position", "rotation", "velocity")}


@dataclass(frozen=True, kw_only=True)
class Simulation(Shaped):
    """Its inputs are the arrays of `_BODY`, the sizes that `forms` name, `past_groups` and `kappa`."""

    OUTPUTS = tuple(_ANSWERS)
    SOLVES = "worlds"

    compounds: tuple[tuple[int, tuple[Part, ...]], ...]
    """The bodies whose forms only stand in for a compound, with its parts."""
    dt: float
    steps: int
    gravity: tuple[float, ...]
    kinematic_bodies: int
    sides: int | None
    sliding_passes: int
    penalty: float | None
    collision_kappa: float
    reach: float | None
    room: tuple[int, ...] | None
    relax: bool

    def request(self, compounds: list[Any]) -> SimpleNamespace:
        options = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        options |= {"compounds": compounds, "sides": 4 if self.sides is None else self.sides}
        sizes = {"bodies": len(self.forms), "kinematic": [], "contacts": 0}
        return SimpleNamespace(**options, **sizes, round_cones=self.sides is None)

    @property
    def _solves(self) -> int:
        return 4 * max(1, self.sliding_passes) * self.steps

    def is_differentiable(self, name: str) -> bool:
        return (name in _BODY and name != "groups") or name in self.sizes

    def outputs(self, shapes: Mapping[str, Shape]) -> dict[str, Output]:
        batch = _batch(shapes)
        answers = {
            name: Output((*batch, len(self.forms), *own), self.dtype) for name, own in _ANSWERS.items()
        }
        return answers | {"status": Output(batch, "int32"), "dropped": Output((*batch, 2), "int32")}

    def forward(self, inputs: Arrays) -> Arrays:
        worlds = _Worlds(self, inputs)
        found = worlds.run("step", {})
        if self.dtype == "float64":
            moved = found[NEXT + "position"].astype(np.float64) - worlds.position.astype(np.float32)
            found[NEXT + "position"] = inputs["position"] + moved
        self.announce_failures(found["status"])
        return found

    def backward(self, saved: Arrays, cotangents: Arrays, wanted: Mapping[str, Shape]) -> Derivatives:
        found = _Worlds(self, {**saved, **cotangents}).run("backward", cotangents)
        whole = found | {name: self.size_gradient(name, found["size"]) for name in self.sizes}
        return {name: sum_to(whole[name], shape) for name, shape in wanted.items()}, found["status"]

    def jvp(self, saved: Arrays, tangents: Arrays) -> Derivatives:
        worlds = _Worlds(self, saved)
        given = {name.removeprefix(TANGENT): tangent for name, tangent in tangents.items()}
        given = self.with_size_tangents(given, len(worlds.batch))
        outputs = {name: worlds.each[name] for name in _ANSWERS}
        return transpose(functools.partial(worlds.run, "backward"), outputs, given, worlds.batch)


class _Worlds:
    """A call's worlds, as the extension module takes them."""

    def __init__(self, operation: Simulation, arrays: Arrays) -> None:
        if "past_groups" in arrays and arrays["past_groups"].any():
            raise ValueError("invalid `groups`: there are 32, so each value must fit in 32 bits")
        self._operation, self._kappas = operation, arrays.get("kappa")
        self.batch = _batch({name: array.shape for name, array in arrays.items()})
        own = _BODY | _ANSWERS | {"shape": (), "size": (4,)}
        self.each = {name: (len(operation.forms), *shape) for name, shape in own.items()} | {"dropped": (2,)}
        self._shapes, indices = build_all(operation.forms, arrays, len(self.batch))
        places: dict[tuple[Part, ...], int] = {}
        for _, parts in operation.compounds:
            places.setdefault(parts, len(places))
        compounds = []
        for parts in places:
            compounds.append([(len(self._shapes) + at, *pose) for at, (_, *pose) in enumerate(parts)])
            self._shapes += [build_once(*form) for form, _, _ in parts]
        for body, parts in operation.compounds:
            indices[..., body] = len(self._shapes) + places[parts]
        self._request = operation.request(compounds)
        # A world in float64 is measured from its first body, before it is rounded.
        self.position = arrays["position"]
        if operation.dtype == "float64":
            self.position = self.position - origin_at(self.position[..., :1, :])
        inputs = {name: arrays[name] for name in _BODY if name in arrays}
        self._rows = flatten(inputs | {"shape": indices, "position": self.position}, self.batch, self.each)

    def run(self, method: str, cotangents: Arrays) -> dict[str, NDArray[Any]]:
        rows, bodies = self._rows | flatten(cotangents, self.batch, self.each), len(self._operation.forms)
        rest = ((6 * bodies, 24 * bodies), self._request, self._shapes)
        found = self._operation.run("simulation", method, rows, self.batch, self._kappas, *rest)
        return {name: values.reshape(self.batch + self.each.get(name, ())) for name, values in found.items()}


def _batch(shapes: Mapping[str, Shape]) -> Shape:
    rank = len(shapes["mass"]) - 1
    return broadcast(shape[:rank] for shape in shapes.values())


def prepare_simulation(call: SimulationCall, convert: Convert, kappa: float | None) -> Prepared:
    shapes = call.shapes
    if not isinstance(shapes, list | tuple) or not all(isinstance(s, ConvexShape | Compound) for s in shapes):
        raise TypeError("`shapes` must be a list of `ConvexShape`s and `Compound`s")
    convex = [shape if isinstance(shape, ConvexShape) else ConvexShape.sphere(1.0) for shape in shapes]
    forms, given, axes = forms_of(convex, every_size=False)

    def real(name: str) -> Any:
        return None if getattr(call, name) is None else float(static(name, getattr(call, name), numbers.Real))

    def whole(name: str, value: Any, least: int = 0) -> int:
        if static(name, value, numbers.Integral) < least:
            raise ValueError(f"invalid `{name}`: {value} is not at least {least}")
        return int(value)

    if not isinstance(call.gravity, Sized) or len(call.gravity) != 3:
        raise ValueError("`gravity` needs three numbers")
    if call.room is not None and not (isinstance(call.room, Sized) and len(call.room) == 2):
        raise ValueError("`room` needs two numbers: the pairs, and the contacts")
    operation = Simulation(
        forms=forms,
        compounds=tuple((at, shape._parts) for at, shape in enumerate(shapes) if isinstance(shape, Compound)),
        dt=real("dt"),
        steps=whole("steps", call.steps, 1),
        gravity=tuple(float(static("gravity", entry, numbers.Real)) for entry in call.gravity),
        kinematic_bodies=whole("kinematic_bodies", call.kinematic_bodies),
        sides=None if call.sides is None else whole("sides", call.sides),
        sliding_passes=whole("sliding_passes", call.sliding_passes),
        penalty=real("penalty"),
        collision_kappa=real("collision_kappa"),
        reach=real("reach"),
        room=None if call.room is None else tuple(whole("room", entry) for entry in call.room),
        relax=bool(call.relax),
        **checked_options(call, kappa),
    )
    _native.check_step(operation.request([]))
    for name in ("position", "mass", "moments"):
        if getattr(call, name) is None:
            raise ValueError(f"`{name}` is required")
    given |= {name: getattr(call, name) for name in _BODY if getattr(call, name) is not None}
    of_bodies: dict[str, Axes] = {name: ("b", *own) for name, own in _BODY.items()}
    if "groups" in given:
        # Rounding to 32 bits would hide a value that has more, and a traced one cannot be looked at yet.
        groups = (
            given["groups"] if hasattr(given["groups"], "dtype") else real_array("groups", given["groups"])
        )
        if str(groups.dtype).endswith("int64"):
            given["past_groups"], of_bodies["past_groups"] = (
                1 * ((groups >= 2**32) | (groups < -(2**31))),
                ("b",),
            )
    return prepare(operation, given, axes | of_bodies, {"b": len(shapes)}, convert)


def fields_of(found: Mapping[str, Any]) -> dict[str, Any]:
    """The operation's outputs, by their names in a `State`."""
    return {name.removeprefix(NEXT): values for name, values in found.items()}
