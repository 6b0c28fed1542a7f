"""Differentiable QPs, collision, contact and simulation for PyTorch.

Tensors pass through host memory, whatever their device, unless `on_card` keeps them on a CUDA card.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils import _pytree

from wgqp._backend.operation import check_scalar_kappa, fixed_kappa
from wgqp._core.arguments import Collected, given_arrays
from wgqp._core.options import choose_arithmetic
from wgqp._core.pytree import FIELDS, leaves_of
from wgqp._core.results import Point
from wgqp._core.shapes import ANSWERS, PROBLEM, START, Shape
from wgqp._core.signatures import LayerCall, LayerOptions, Problem, method_takes, names_of, takes
from wgqp._qp.operation import Qp
from wgqp._rigid.results import Manifold, Motion, State
from wgqp._rigid.signatures import CollisionCall, ContactCall, SimulationCall
from wgqp.torch._arguments import (
    answers_device,
    answers_type,
    as_tensor,
    is_compiling,
    is_literal,
    kappa_in_graph,
    moved,
)
from wgqp.torch._operator import apply
from wgqp.torch._rigid import run

__all__ = ["Layer", "contact_step", "manifolds", "simulation_step", "solve"]

_PROBLEM, _OPTIONS = names_of(Problem), names_of(LayerOptions)


@takes(LayerCall)
def solve(call: LayerCall) -> Point[Tensor]:
    """Solves a batch of QPs as `wgqp.solve` does, with answers that are differentiable in every array.

    It works in both modes, and under `torch.func` and `torch.compile`. The answers have the inputs' device
    and dtype. A shared array's gradient is the sum over the batch, to which a problem that is not solved
    adds zero.
    """
    if is_compiling():
        return _solve_while_compiling(call)
    return _solve_unseen(call)


@takes(CollisionCall)
def manifolds(call: CollisionCall) -> Manifold[Tensor]:
    """As `wgqp.collision.manifolds`, and differentiable in the positions, the quaternions and the sizes.

    It works in both modes, and under `torch.func` and `torch.compile`. The arithmetic is float32, and the
    answers have the inputs' device and dtype.
    """
    return Manifold(**run(call))


@takes(ContactCall)
def contact_step(call: ContactCall) -> Motion[Tensor]:
    """As `wgqp.contact.step`, and differentiable in every array of real numbers but `tangent`.

    It works in both modes, and under `torch.func` and `torch.compile`. The arithmetic is float32, and the
    answers have the inputs' device and dtype.
    """
    return Motion(**run(call))


@takes(SimulationCall)
def simulation_step(call: SimulationCall) -> State[Tensor]:
    """As `wgqp.simulation.step`, and differentiable in every tensor of real numbers and in the shapes' sizes.

    It works in both modes, and under `vmap` and `torch.compile`. The arithmetic is float32, and the answers
    have the inputs' dtype and device.
    """
    return State(**run(call))


class Layer(torch.nn.Module):
    """`solve` as a module. Its options are plain attributes, so `layer.kappa` can follow a schedule.

    It has no parameters of its own: pass the ones to learn as arguments.
    """

    # For a layer that was pickled before these options existed.
    device: object = None
    on_card: bool = False

    @method_takes(LayerOptions)
    def __init__(self, options: LayerOptions) -> None:
        """Keeps the options of `solve`."""
        super().__init__()
        for name in _OPTIONS:
            setattr(self, name, getattr(options, name))

    @method_takes(Problem)
    def forward(self, problem: Problem) -> Point[Tensor]:
        """As `solve`, with this layer's options."""
        return solve(**{name: getattr(problem, name) for name in _PROBLEM}, **self._options())

    def extra_repr(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self._options().items() if value is not None)

    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _OPTIONS}


def _solve(call: LayerCall) -> Point[Tensor]:
    given = Collected(call, as_tensor)
    rank = len(given.sizes.batch)
    dtype, device = answers_type(given.typed), answers_device(given.arrays.values())
    is_wide = choose_arithmetic(call.precision, call.backend, dtype.itemsize).inputs.itemsize > 4
    carrier, carrier_name = (torch.float64, "float64") if is_wide else (torch.float32, "float32")
    inputs, card = {}, device if call.on_card and device and device.type == "cuda" else None
    for name, tensor in given.arrays.items():
        held = moved(
            tensor.detach() if name in START else tensor, torch.int32 if name == "status" else carrier, card
        )
        inputs[name] = held if held.shape == given.padded[name] else held.reshape(given.padded[name])
    if isinstance(call.kappa, Tensor):
        check_scalar_kappa(call.kappa.shape)
        inputs["kappa"] = moved(call.kappa.detach(), torch.float64, card).reshape((1,) * rank)
    kappa = None if "kappa" in inputs else fixed_kappa(call.kappa)
    found = apply(Qp.of(call, given.cones, carrier_name, kappa), rank, inputs)
    if dtype.itemsize < carrier.itemsize:
        # The slack of a row that is off stays finite.
        found["s"] = found["s"].clamp(max=torch.finfo(dtype).max)
    if dtype != carrier:
        found |= {name: found[name].to(dtype) for name in ANSWERS}
    return Point(**{name: found[name] if device is None else found[name].to(device) for name in FIELDS})


# Where `torch.compile` has given up on a caller, it would still trace into the NumPy calls.
_solve_unseen: Callable[[LayerCall], Point[Tensor]] = torch.compiler.disable(_solve)  # type: ignore[no-untyped-call]


def _solve_while_compiling(call: LayerCall) -> Point[Tensor]:
    """Puts the whole call in the graph, as the tensors and literals that a graph can hold."""
    arrays = given_arrays(call)
    options = {name: getattr(call, name) for name in (*_OPTIONS, "cones")}
    options["kappa"] = kappa_in_graph(call.kappa)
    for named in (arrays, options):
        for name, value in named.items():
            if isinstance(value, np.ndarray) and name != "cones":
                named[name] = torch.as_tensor(value)
            elif not is_literal(value) and (name == "cones" or not isinstance(value, Tensor)):
                return _solve_unseen(call)
    return Point(**dict(zip(FIELDS, _solve_in_graph(arrays, options), strict=True)))


def _solve_in_graph(arrays: dict[str, Any], options: dict[str, Any]) -> tuple[Tensor, ...]:
    problem = {name: value for name, value in arrays.items() if name in PROBLEM}
    start: Point[Any] = Point(**{name: arrays.get(name) for name in START})
    point = _solve(LayerCall(**problem, **options, warm_start=start))
    return tuple(getattr(point, name) for name in FIELDS)


torch.compiler.allow_in_graph(_solve_in_graph)  # type: ignore[no-untyped-call]


def _zeros_like(array: Any, shape: Shape) -> Any:
    return array.new_zeros(shape) if isinstance(array, Tensor) else np.zeros(shape, array.dtype)


def _flatten(point: Point[Any]) -> tuple[list[Any], list[str]]:
    leaves = {name: leaf for name, leaf in leaves_of(point, _zeros_like).items() if leaf is not None}
    return list(leaves.values()), list(leaves)


def _flatten_with_keys(point: Point[Any]) -> tuple[list[tuple[Any, Any]], list[str]]:
    leaves, names = _flatten(point)
    return list(zip(map(_pytree.GetAttrKey, names), leaves, strict=True)), names


def _unflatten(leaves: Iterable[Any], names: list[str]) -> Point[Any]:
    given: dict[str, Any] = dict(zip(names, leaves, strict=True))
    fields: dict[str, Any] = {name: given.get(name) for name in FIELDS}
    return Point(**fields)


# Lets a `Point` pass in and out of `torch.func`'s transforms.
_pytree.register_pytree_node(
    Point, _flatten, _unflatten, serialized_type_name="wgqp.Point", flatten_with_keys_fn=_flatten_with_keys
)
for _result in (Manifold, Motion, State):
    torch.export.register_dataclass(_result, serialized_type_name=f"wgqp.{_result.__name__}")
