"""Collision, contact and simulation on tensors, eagerly or in a compiled graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wgqp._backend.operation import check_scalar_kappa, fixed_kappa
from wgqp._core.signatures import names_of
from wgqp._rigid.arguments import INDICES
from wgqp._rigid.collision import prepare_collision
from wgqp._rigid.compound import Compound, compound_of
from wgqp._rigid.contact import prepare_contact
from wgqp._rigid.convex_shape import ConvexShape, are_shapes, parts_of
from wgqp._rigid.results import Manifold, Motion, State
from wgqp._rigid.signatures import CollisionCall, ContactCall, SimulationCall
from wgqp._rigid.simulation import fields_of, prepare_simulation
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

Call = CollisionCall | ContactCall | SimulationCall

_COLLISION, _CONTACT = names_of(CollisionCall), names_of(ContactCall)
_MANIFOLD, _MOTION = names_of(Manifold), names_of(Motion)
_SIMULATION, _STATE = names_of(SimulationCall), names_of(State)


def run(call: Call) -> dict[str, Tensor]:
    """The fields of the call's result."""
    return _run_while_compiling(call) if is_compiling() else _run_unseen(call)


def _run(call: Call) -> dict[str, Tensor]:
    kappa = None if isinstance(call.kappa, Tensor) else fixed_kappa(call.kappa)
    if isinstance(call, CollisionCall):
        operation, rank, tensors, padded, typed = prepare_collision(call, as_tensor, kappa)
    elif isinstance(call, SimulationCall):
        operation, rank, tensors, padded, typed = prepare_simulation(call, as_tensor, kappa)
    else:
        operation, rank, tensors, padded, typed = prepare_contact(call, as_tensor, kappa)
    inputs = {}
    for name, tensor in tensors.items():
        held = tensor if operation.is_differentiable(name) else tensor.detach()
        held = moved(held, torch.int32 if name in INDICES else getattr(torch, operation.dtype))
        inputs[name] = held if held.shape == padded[name] else held.reshape(padded[name])
    if isinstance(call.kappa, Tensor):
        check_scalar_kappa(call.kappa.shape)
        inputs["kappa"] = moved(call.kappa.detach(), torch.float64).reshape((1,) * rank)
    found = apply(operation, rank, inputs)
    dtype, device = answers_type(typed), answers_device(tensors.values())

    found = fields_of(found | {name: found[name].to(dtype) for name in operation.OUTPUTS})
    return found if device is None else {name: tensor.to(device) for name, tensor in found.items()}


# Where `torch.compile` has given up on a caller, it would still trace into the NumPy calls.
_run_unseen: Callable[[Call], dict[str, Tensor]] = torch.compiler.disable(_run)  # type: ignore[no-untyped-call]


def _run_while_compiling(call: Call) -> dict[str, Tensor]:
    """Puts the whole call in the graph, as the tensors and literals that a graph can hold."""
    if isinstance(call, CollisionCall):
        if not are_shapes(call.shapes):
            return _run_unseen(call)
        fields, given = _MANIFOLD, {name: getattr(call, name) for name in _COLLISION}
        given["shapes"] = [parts_of(shape) for shape in call.shapes]
    elif isinstance(call, SimulationCall):
        if not all(isinstance(shape, (ConvexShape, Compound)) for shape in call.shapes):
            return _run_unseen(call)
        fields, given = _STATE, {name: getattr(call, name) for name in _SIMULATION}
        given["shapes"] = [[s._parts] if isinstance(s, Compound) else parts_of(s) for s in call.shapes]
    else:
        if not is_literal(call.kinematic):
            return _run_unseen(call)
        fields, given = _MOTION, {name: getattr(call, name) for name in _CONTACT}
        if isinstance(call.warm_start, Motion):
            given["warm_start"] = call.warm_start.state
    given["kappa"] = kappa_in_graph(call.kappa)
    leaves: list[Any] = []
    given = _map(given, _for_graph, leaves)
    if not all(isinstance(leaf, Tensor) or is_literal(leaf) for leaf in leaves):
        return _run_unseen(call)
    return dict(zip(fields, _run_in_graph(given), strict=True))


def _run_in_graph(given: dict[str, Any]) -> tuple[Tensor, ...]:
    given = _map(given, _specialised, [])
    if "steps" in given:
        given["shapes"] = [
            ConvexShape(*s) if len(s) > 1 else compound_of(_frozen(s[0])) for s in given["shapes"]
        ]
        return tuple(map(_run(SimulationCall(**given)).__getitem__, _STATE))
    if "shapes" in given:
        given["shapes"] = [ConvexShape(*parts) for parts in given["shapes"]]
        return tuple(map(_run(CollisionCall(**given)).__getitem__, _MANIFOLD))
    return tuple(map(_run(ContactCall(**given)).__getitem__, _MOTION))


torch.compiler.allow_in_graph(_run_in_graph)  # type: ignore[no-untyped-call]


def _map(tree: Any, change: Callable[[Any], Any], leaves: list[Any]) -> Any:
    """Changes each leaf of nested lists and dictionaries, and adds the result to `leaves`."""
    if isinstance(tree, dict):
        return {name: _map(value, change, leaves) for name, value in tree.items()}
    if isinstance(tree, (list, tuple)):
        return [_map(value, change, leaves) for value in tree]
    leaves.append(change(tree))
    return leaves[-1]


def _frozen(tree: Any) -> Any:
    return tuple(map(_frozen, tree)) if isinstance(tree, list) else tree


def _for_graph(leaf: Any) -> Any:
    return torch.as_tensor(leaf) if isinstance(leaf, np.ndarray) else leaf


def _specialised(leaf: Any) -> Any:
    """A number that changes between calls becomes symbolic. This asks for a graph for each of its values."""
    if isinstance(leaf, torch.SymFloat):
        return float(leaf)
    return int(leaf) if isinstance(leaf, torch.SymInt) else leaf
