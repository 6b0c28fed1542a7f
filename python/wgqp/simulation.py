"""Whole steps of rigid bodies, and their gradients, on NumPy arrays: collision, contact and motion.

Every vector is in the world's frame. The arithmetic is float32, but positions in float64 are subtracted
first, and then the answers are float64. `wgqp.torch.simulation_step` and `wgqp.jax.simulation_step` are the
differentiable layers.
"""

from typing import Any

from numpy.typing import NDArray

from wgqp._backend.operation import fixed_kappa
from wgqp._core.arguments import real_array
from wgqp._core.signatures import takes
from wgqp._rigid import numpy_calls
from wgqp._rigid.compound import Compound
from wgqp._rigid.results import State
from wgqp._rigid.signatures import SimulationBackwardCall, SimulationCall
from wgqp._rigid.simulation import NEXT, fields_of, prepare_simulation

__all__ = ["Compound", "State", "backward", "step"]


@takes(SimulationCall)
def step(call: SimulationCall) -> State[NDArray[Any]]:
    """The bodies of every world after `steps` steps.

    Leading dimensions broadcast, and so does the axis of bodies. A value that cannot be used, such as a NaN
    or a zero mass, makes its own world `INVALID_INPUT`, and that world stays as it was.

    Raises:
        ValueError: An array's shape, a shape's size or an option is wrong, or a world is too large.
    """
    prepared = prepare_simulation(call, real_array, fixed_kappa(call.kappa))
    return State(**fields_of(numpy_calls.forward(prepared)))


@takes(SimulationBackwardCall)
def backward(call: SimulationBackwardCall) -> dict[str, NDArray[Any]]:
    """Reverse mode: the gradients of a loss on what `step` gives, by name, each in its argument's shape.

    It takes the steps itself. A size that is an array has its gradient under a name like `shapes[0].radius`.
    """
    prepared = prepare_simulation(call, real_array, fixed_kappa(call.kappa))
    return numpy_calls.backward(prepared, call.cotangents, NEXT)


# Pickles and tracebacks then hold the public names.
Compound.__module__ = State.__module__ = __name__
