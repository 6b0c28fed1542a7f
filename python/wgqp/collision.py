"""Distances, normals, contacts and their gradients between convex shapes, on NumPy arrays.

Quaternions are in the order x, y, z, w. The arithmetic is float32, but positions in float64 are subtracted
first, and then the answers are float64. `wgqp.torch.manifolds` and `wgqp.jax.manifolds` are the
differentiable layers.
"""

from typing import Any, cast

from numpy.typing import NDArray

from wgqp._backend.operation import fixed_kappa
from wgqp._core.arguments import real_array
from wgqp._core.signatures import takes
from wgqp._rigid import numpy_calls
from wgqp._rigid.collision import Collision, prepare_collision
from wgqp._rigid.convex_shape import ConvexShape
from wgqp._rigid.native_shapes import size_name
from wgqp._rigid.results import Manifold, Proximity
from wgqp._rigid.signatures import CollisionBackwardCall, CollisionCall

__all__ = ["ConvexShape", "Manifold", "Proximity", "backward", "manifolds", "query"]


@takes(CollisionCall)
def query(call: CollisionCall) -> Proximity:
    """Each pair's exact separation and points, with the smoothed separation and its gradients.

    Leading dimensions broadcast. A pose that is not finite, or a zero quaternion, makes its own pairs
    `INVALID_INPUT`.

    Raises:
        ValueError: An array's shape, a size, an index or an option is wrong.
    """
    prepared = prepare_collision(call, real_array, fixed_kappa(call.kappa))
    operation = cast(Collision, prepared.operation)
    return Proximity(**operation.answer("query", numpy_calls.inputs_of(prepared)))


@takes(CollisionCall)
def manifolds(call: CollisionCall) -> Manifold[NDArray[Any]]:
    """Where each pair meets: the values that `backward` differentiates, and up to four contacts."""
    return Manifold(**numpy_calls.forward(prepare_collision(call, real_array, fixed_kappa(call.kappa))))


@takes(CollisionBackwardCall)
def backward(call: CollisionBackwardCall) -> dict[str, Any]:
    """Reverse mode: the gradients of a loss on what `manifolds` gives, each in its argument's shape.

    They are under "position", "rotation" if it is given, and "shapes", which has for each pose a dictionary
    like its shape's `sizes`.
    """
    prepared = prepare_collision(call, real_array, fixed_kappa(call.kappa), every_size=True)
    found = numpy_calls.backward(prepared, call.cotangents)
    poses = enumerate(call.shapes)
    sizes = [{name: found.pop(size_name(pose, name)) for name in shape.sizes} for pose, shape in poses]
    return {**found, "shapes": sizes}


# Pickles and tracebacks then hold the public names.
for _class in (ConvexShape, Manifold, Proximity):
    _class.__module__ = __name__
