"""One time step of rigid bodies in frictional contact, and its gradients, on NumPy arrays.

Every vector is in the world's frame. The arithmetic is float32, but positions in float64 are subtracted
first, and then the answers are float64. `wgqp.torch.contact_step` and `wgqp.jax.contact_step` are the
differentiable layers.
"""

from typing import Any

from numpy.typing import NDArray

from wgqp._backend.operation import fixed_kappa
from wgqp._core.arguments import real_array
from wgqp._core.signatures import takes
from wgqp._rigid import numpy_calls
from wgqp._rigid.contact import prepare_contact
from wgqp._rigid.results import Motion
from wgqp._rigid.signatures import ContactBackwardCall, ContactCall

__all__ = ["Motion", "backward", "step"]


@takes(ContactCall)
def step(call: ContactCall) -> Motion[NDArray[Any]]:
    """The next velocities and the contact impulses of every world.

    Leading dimensions broadcast, and so do the axes of bodies and of contacts. A value that cannot be used,
    such as a NaN or a zero mass, makes its own world `INVALID_INPUT`.

    Raises:
        ValueError: An array's shape, an index or an option is wrong, or a world is too large.
    """
    return Motion(**numpy_calls.forward(prepare_contact(call, real_array, fixed_kappa(call.kappa))))


@takes(ContactBackwardCall)
def backward(call: ContactBackwardCall) -> dict[str, NDArray[Any]]:
    """Reverse mode: the gradients of a loss on what `step` gives, by name, each in its argument's shape.

    It takes the step itself. That step's own motion, as `warm_start`, saves most of the work unless there
    are sliding passes.
    """
    return numpy_calls.backward(prepare_contact(call, real_array, fixed_kappa(call.kappa)), call.cotangents)


# Pickles and tracebacks then hold the public name.
Motion.__module__ = __name__
