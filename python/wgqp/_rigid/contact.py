"""A time step of bodies in contact, as a differentiable operation."""

import dataclasses
import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._backend.operation import checked_options
from wgqp._core.operation import Derivatives, Output
from wgqp._core.shapes import TANGENT, Arrays, Shape, broadcast, cached, shapes_of, sum_to
from wgqp._rigid.arguments import Axes, Convert, Prepared, prepare, static
from wgqp._rigid.operation import Rigid, flatten, origin_at, transpose
from wgqp._rigid.results import Motion
from wgqp._rigid.signatures import ContactCall

AXES: dict[str, Axes] = {
    "mass": ("b",),
    "inertia": ("b", 3, 3),
    "position": ("b", 3),
    "velocity": ("b", 6),
    "force": ("b", 6),
    "body": ("c",),
    "other": ("c",),
    "point": ("c", 3),
    "normal": ("c", 3),
    "gap": ("c",),
    "friction": ("c",),
    "tangent": ("c", 3),
    "compliance": ("c",),
}
_REQUIRED = ("mass", "inertia", "position", "body", "point", "normal")
_ANSWERS: dict[str, Axes] = {"velocities": ("b", 6), "impulses": ("c", 3)}
# From here up, a gap switches its contact off.
_OFF = np.float32(_native.NO_BOUND)


@dataclass(frozen=True, kw_only=True)
class Contact(Rigid):
    """Its inputs are the arrays of `AXES`, and perhaps `kappa` and the `state` of a warm start."""

    OUTPUTS = tuple(_ANSWERS)
    SOLVES = "worlds"

    dt: float
    sides: int
    round_cones: bool
    sliding_passes: int
    penalty: float | None
    relax: bool
    kinematic: tuple[bool, ...]
    """One for each body, or none."""

    def request(self, bodies: int, contacts: int) -> SimpleNamespace:
        options = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        options["kinematic"] = [index for index, is_kinematic in enumerate(self.kinematic) if is_kinematic]
        return SimpleNamespace(**options, bodies=bodies, contacts=contacts)

    @functools.cached_property
    def state_widths(self) -> list[int]:
        """The values that a state has for each body, for each contact, and besides."""
        return _native.check_step(self.request(0, 0))

    @property
    def _solves(self) -> int:
        return 3 * max(1, self.sliding_passes)

    def is_differentiable(self, name: str) -> bool:
        return name in AXES and name not in ("body", "other", "tangent")

    def outputs(self, shapes: Mapping[str, Shape]) -> dict[str, Output]:
        batch, each = _layout(self, tuple(shapes.items()))
        answers = {name: Output(batch + each[name], self.dtype) for name in _ANSWERS}
        answers["state"] = Output(batch + each["state"], "float32")
        return answers | dict.fromkeys(("status", "iterations"), Output(batch, "int32"))

    def forward(self, inputs: Arrays) -> Arrays:
        worlds = _Worlds(self, inputs)
        worlds.check_indices(inputs)
        found = worlds.run("solve", {})
        self.announce_failures(found["status"])
        return found

    def backward(self, saved: Arrays, cotangents: Arrays, wanted: Mapping[str, Shape]) -> Derivatives:
        found = _Worlds(self, saved, cotangents).run("backward", cotangents)
        return {name: sum_to(found[name], shape) for name, shape in wanted.items()}, found["status"]

    def jvp(self, saved: Arrays, tangents: Arrays) -> Derivatives:
        worlds = _Worlds(self, saved)
        outputs = {name: worlds.each[name] for name in _ANSWERS}
        given = {name.removeprefix(TANGENT): tangent for name, tangent in tangents.items()}
        return transpose(functools.partial(worlds.run, "backward"), outputs, given, worlds.batch)


class _Worlds:
    """A call's worlds, as the extension module takes them."""

    def __init__(self, operation: Contact, arrays: Arrays, seeds: Arrays | None = None) -> None:
        self._operation, self._kappas = operation, arrays.get("kappa")
        self.batch, self.each = _layout(operation, shapes_of({**arrays, **(seeds or {})}))
        (self._bodies,), (self._contacts,) = self.each["mass"], self.each["body"]
        inputs = {name: array for name, array in arrays.items() if name not in _ANSWERS}
        if operation.dtype == "float64" and not all(operation.kinematic or [False]):
            # A world is measured from its first body that moves, before it is rounded.
            first = (*operation.kinematic, False).index(False) if inputs["position"].shape[-2] > 1 else 0
            origin = origin_at(inputs["position"][..., first : first + 1, :])
            inputs |= {name: inputs[name] - origin for name in ("position", "point") if origin.size > 0}
        self._rows = flatten(inputs, self.batch, self.each)

    def run(self, method: str, cotangents: Arrays) -> dict[str, NDArray[Any]]:
        rows, operation = self._rows | flatten(cotangents, self.batch, self.each), self._operation
        size = (6 * self._bodies, operation.state_widths[1] * self._contacts)
        request = operation.request(self._bodies, self._contacts)
        found = operation.run("contact", method, rows, self.batch, self._kappas, size, request)
        return {name: values.reshape(self.batch + self.each.get(name, ())) for name, values in found.items()}

    def check_indices(self, inputs: Arrays) -> None:
        """A contact that is switched off may name any bodies."""
        body, other, count = inputs["body"], inputs.get("other", np.array(-1)), self._bodies
        faults = {
            "`body` is {body}, but there are {count} bodies": (body < 0) | (body >= count),
            "`other` is {other}, but there are {count} bodies": (other < -1) | (other >= count),
            "`body` and `other` are both {body}": body == other,
        }
        for message, is_bad in faults.items():
            if is_bad.any():
                whole = functools.partial(np.broadcast_to, shape=(*self.batch, self._contacts))
                for place in np.argwhere(whole(is_bad & ~(inputs.get("gap", 0) >= _OFF)))[:1].tolist():
                    at = tuple(place)
                    fault = message.format(body=whole(body)[at], other=whole(other)[at], count=count)
                    raise ValueError(f"in contact {place}, {fault}")


@cached
def _layout(operation: Contact, named: tuple[tuple[str, Shape], ...]) -> tuple[Shape, dict[str, Shape]]:
    """The batch's axes, and each array's shape for one world."""
    shapes = dict(named)
    rank = len(shapes["mass"]) - 1
    lengths: dict[str | int, int] = {}
    for axis, known in (("b", len(operation.kinematic) or 1), ("c", 1)):
        given = (shapes[name][rank : rank + 1] for name in AXES if name in shapes and AXES[name][0] == axis)
        (lengths[axis],) = broadcast([(known,), *given])
    each = {name: (lengths[first], *map(int, rest)) for name, (first, *rest) in (AXES | _ANSWERS).items()}
    a_body, a_contact, besides = operation.state_widths
    each["state"] = (a_body * lengths["b"] + a_contact * lengths["c"] + besides,)
    return broadcast(shape[:rank] for shape in shapes.values()), each


def prepare_contact(call: ContactCall, convert: Convert, kappa: float | None) -> Prepared:
    penalty = None if call.penalty is None else float(static("penalty", call.penalty, numbers.Real))
    is_round = call.sides is None and call.tangent is None if call.round_cones is None else call.round_cones
    operation = Contact(
        dt=float(static("dt", call.dt, numbers.Real)),
        sides=4 if call.sides is None else int(static("sides", call.sides, numbers.Integral)),
        round_cones=bool(is_round),
        sliding_passes=int(static("sliding_passes", call.sliding_passes, numbers.Integral)),
        penalty=None if penalty == math.inf else penalty,
        relax=bool(call.relax),
        kinematic=_kinematic(call.kinematic),
        **checked_options(call, kappa),
    )
    given = {name: getattr(call, name) for name in AXES if getattr(call, name) is not None}
    for name in _REQUIRED:
        if name not in given:
            raise ValueError(f"`{name}` is required")
    if call.warm_start is not None:
        given["warm_start"] = (
            call.warm_start.state if isinstance(call.warm_start, Motion) else call.warm_start
        )
    known = {"b": len(operation.kinematic)} if operation.kinematic else {}
    prepared = prepare(operation, given, AXES | {"warm_start": ("s",)}, known, convert)
    if "warm_start" in given:
        # Under this name, the step's own state takes its place for the derivatives.
        for named in (prepared.arrays, prepared.padded):
            named["state"] = named.pop("warm_start")
    need = _layout(operation, tuple(prepared.padded.items()))[1]["state"]
    if "warm_start" in given and prepared.padded["state"][-1:] != need:
        raise ValueError("`warm_start` is from other numbers of bodies, of contacts or of a cone's rows")
    return prepared


def _kinematic(given: Any) -> tuple[bool, ...]:
    if given is None:
        return ()
    try:
        marks = np.asarray(given)
    except (TypeError, ValueError, RuntimeError):
        marks = np.zeros(())
    if marks.dtype != bool or marks.ndim != 1:
        raise TypeError("`kinematic` must be one list of booleans for the whole batch, and not traced")
    return tuple(marks.tolist())
