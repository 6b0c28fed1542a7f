"""Collision and contact in PyTorch and JAX.

Their arithmetic is float32, so an answer of about 1 is good to about 1e-6, and a central difference over
`STEP` to about 1e-3. The scenes are smoothed, which keeps that difference's own error as small.
"""

import jax
import jax.numpy as jnp
import jax.test_util
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

import wgqp
import wgqp.jax
import wgqp.torch
from wgqp.collision import ConvexShape, Manifold

STEP, ERROR = 2e-3, 5e-3
GROUND = ConvexShape.half_space([0, 0, 1], -0.9)
CORNERS = [[0, 0, 0], [1, 0, 0], [0, 0.8, 0], [0, 0, 0.6]]


def collide(layer, position, rotation, half_extents, radius, query="scale_factor", kappa=0.02):
    """One radius is shared by two shapes. The quaternions are not of unit length."""
    shapes = [GROUND, ConvexShape.cuboid(half_extents), ConvexShape.capsule(radius, 0.4)]
    shapes.append(ConvexShape.sphere(radius))
    found = layer.manifolds(shapes, position, rotation, [[0, 1], [2, 1], [3, 2]], query=query, kappa=kappa)
    gaps = found.gaps * (found.gaps < Manifold.OFF / 2)
    return found.separation, found.points, found.normal, found.contacts, gaps


POSES = (
    np.array([[0, 0, 0], [0.1, 0, 0], [1.6, 0.3, 0.2], [1.9, 1.5, 0.9]]),
    np.array([[0, 0, 0, 1], [0.1, 0.15, 0.3, 1.4], [0.3, -0.2, 0.1, 0.7], [0.5, 0.5, 0.5, 0.5]]),
    np.array([0.6, 0.5, 0.4]),
    np.array(0.3),
)
NAMES = (
    "mass",
    "inertia",
    "position",
    "velocity",
    "force",
    "point",
    "normal",
    "gap",
    "friction",
    "compliance",
)


def push(layer, *arrays, kappa=0.05, **options):
    """A body on the floor touches another, which stands on a kinematic one."""
    ends = {"body": [0, 1, 1], "other": [-1, 0, 2], "kinematic": [False, False, True]}
    named = dict(zip(NAMES, arrays, strict=True))
    motion = layer.contact_step(0.5, **named, **ends, kappa=kappa, relax=True, **options)
    return motion.velocities, motion.impulses


def worlds():
    rng = np.random.default_rng(0)
    noise = [0.3 * rng.normal(size=shape) for shape in [(3, 3), (3, 6), (6,), (3, 3), (3, 3), (3,)]]
    position, velocity, force, point, normal, gap = noise
    force, normal = force - np.eye(6)[2], normal + np.eye(3)[2]
    bodies = (np.array([1.0, 2, 1]), np.eye(3) + 0.1, position, velocity, force)
    return (*bodies, point, normal, gap / 3, np.array([0.5, 0.3, 0.8]), np.array(0.1))


SCENES = {"collision": (collide, POSES), "contact": (push, worlds())}
CASES = [
    ("collision", {"query": "signed_distance"}),
    ("collision", {"query": "scale_factor"}),
    ("collision", {"query": "closest_points"}),
    ("contact", {}),
    ("contact", {"round_cones": True, "sliding_passes": 2}),
]
each_scene = pytest.mark.parametrize("scene", SCENES)


@pytest.fixture(autouse=True)
def float32():
    jax.config.update("jax_enable_x64", False)
    torch.compiler.reset()


def leaves(arrays, dtype=torch.float64):
    return [torch.tensor(array, dtype=dtype, requires_grad=True) for array in arrays]


def loss(scene, layer, *arrays, **options):
    return sum((answer * answer).sum() for answer in SCENES[scene][0](layer, *arrays, **options))


def assert_all_close(found, expected, atol=1e-4):
    for one, other in zip(found, expected, strict=True):
        assert_allclose(one, other, rtol=1e-4, atol=atol)


@pytest.mark.parametrize(("scene", "options"), CASES)
def test_gradcheck(scene, options):
    function, arrays = SCENES[scene]
    assert torch.autograd.gradcheck(
        lambda *tensors: function(wgqp.torch, *tensors, **options),
        leaves(arrays),
        eps=STEP,
        atol=ERROR,
        rtol=ERROR,
        check_forward_ad=True,
        check_batched_grad=False,
    )


@pytest.mark.parametrize(("scene", "options"), CASES)
def test_check_grads(scene, options):
    function, arrays = SCENES[scene]
    jitted = jax.jit(lambda *arrays: function(wgqp.jax, *arrays, **options))
    # Its direction moves every entry at once, and so is several times longer than one of gradcheck's.
    arrays = [array.astype(np.float32) for array in arrays]
    jax.test_util.check_grads(jitted, arrays, 1, ["fwd", "rev"], atol=ERROR, rtol=ERROR, eps=STEP / 2)


@each_scene
def test_vmap_is_one_call_and_gives_each_example_its_own_gradient(scene, calls):
    first, *rest = SCENES[scene][1]
    examples = np.stack([first, 1.1 * first, 0.9 * first])
    expected = []
    for example in examples:
        tensors = leaves([example, *rest])
        expected.append(torch.autograd.grad(loss(scene, wgqp.torch, *tensors), tensors))
    expected = [np.stack(each) for each in zip(*expected, strict=True)]
    calls.clear()
    every = tuple(range(len(rest) + 1))
    gradient = jax.grad(lambda *arrays: loss(scene, wgqp.jax, *arrays), every)
    assert_all_close(jax.jit(jax.vmap(lambda first: gradient(first, *rest)))(examples), expected)
    gradient = torch.func.grad(lambda *arrays: loss(scene, wgqp.torch, *arrays), every)
    found = torch.vmap(lambda first: gradient(first, *map(torch.tensor, rest)))(torch.tensor(examples))
    assert_all_close(found, expected)
    assert len(calls) == 4


@each_scene
def test_forward_and_reverse_jacobians_agree_for_a_batch(scene):
    function, (first, *rest, last) = SCENES[scene]
    batch = np.stack([first, 1.1 * first])

    def answer(layer):
        return lambda first, last: function(layer, first, *rest, last)[1]

    expected = torch.func.jacrev(answer(wgqp.torch), (0, 1))(torch.tensor(batch), torch.tensor(last))
    assert min(each.abs().max() for each in expected) > 0.01
    assert_all_close(jax.jit(jax.jacfwd(answer(wgqp.jax), (0, 1)))(batch, last), expected)
    found = torch.func.jacfwd(answer(wgqp.torch), (0, 1))(torch.tensor(batch), torch.tensor(last))
    assert_all_close(found, expected)


@each_scene
def test_kappa_may_be_traced_and_mapped(scene):
    first, *rest = SCENES[scene][1]
    kappas = [0.05, 0.01, 0.05]
    both = jax.value_and_grad(lambda first, kappa: loss(scene, wgqp.jax, first, *rest, kappa=kappa))
    values, gradients = jax.jit(jax.vmap(both, (None, 0)))(first, np.array(kappas))
    assert abs(values[0] - values[1]) > 1e-2
    for kappa, *found in zip(kappas, values, gradients, strict=True):
        (tensor,) = leaves([first])
        value = loss(scene, wgqp.torch, tensor, *rest, kappa=kappa)
        assert_all_close(found, [value.detach(), *torch.autograd.grad(value, tensor)])


@each_scene
def test_one_compiled_graph_follows_a_schedule_of_kappa(scene):
    graphs = []

    def backend(graph, inputs):
        graphs.append(graph)
        return torch._dynamo.lookup_backend("aot_eager")(graph, inputs)

    def value(tensors, kappa):
        return loss(scene, wgqp.torch, *tensors, kappa=kappa)

    tensors = leaves(SCENES[scene][1], torch.float32)
    compiled = torch.compile(value, fullgraph=True, backend=backend)
    for kappa in (0.05, 0.04, 0.03, 0.02):
        found, expected = compiled(tensors, kappa), value(tensors, kappa)
        assert_all_close(torch.autograd.grad(found, tensors), torch.autograd.grad(expected, tensors))
    assert len(graphs) <= 2


def drop(layer, shapes, position, velocity, start=None, friction=0.5):
    """A step of a cube over the ground, from its manifold."""
    met = layer.manifolds(shapes, position)
    contacts = {"point": met.contacts[..., 0, :, :], "normal": met.normal, "gap": met.gaps[..., 0, :]}
    body = {"mass": 1, "inertia": np.eye(3, dtype=np.float32), "position": position[..., 1:, :]}
    return layer.contact_step(
        0.1, **body, velocity=velocity, **contacts, body=0, friction=friction, warm_start=start
    )


def test_compiled_code_takes_shapes_motions_changing_numbers_and_any_batch():
    def fall(shapes, position, start, friction):
        return drop(wgqp.torch, shapes, position, [1, 0, -5, 0, 0, 0], start, friction)

    compiled = torch.compile(fall, fullgraph=True, backend="aot_eager", dynamic=True)
    shapes = [GROUND, ConvexShape.from_points(CORNERS).rounded(0.1)]
    for count, friction in [(4, 0.5), (5, 0.1)]:
        position = torch.linspace(-0.7, -0.6, count)[:, None, None] * torch.eye(3)[[0, 2]]
        expected = fall(shapes, position, None, friction)
        found = compiled(shapes, position, expected, friction)
        assert_allclose(found.velocities, expected.velocities, atol=1e-3)
        assert (found.iterations < expected.iterations).all()


def test_making_a_shape_of_constants_only_breaks_the_graph():
    def height(position):
        shapes = [ConvexShape.half_space([0, 0, 1], -0.25), ConvexShape.sphere(0.5)]
        return wgqp.torch.manifolds(shapes, position).separation

    assert_allclose(torch.compile(height, backend="eager")(torch.eye(3)[1:]), [0.75], atol=1e-4)


def test_scan_carries_a_motion_and_a_shape_is_a_tree_of_its_sizes():
    def resting_height(cube):
        def advance(carried, _):
            position, motion = carried
            motion = drop(wgqp.jax, [GROUND, cube], position, motion.velocities - np.eye(6)[2], motion)
            return (position.at[1].add(0.1 * motion.velocities[0, :3]), motion), None

        position = jnp.zeros((2, 3))
        start = drop(wgqp.jax, [GROUND, cube], position, np.zeros(6))
        return jax.lax.scan(advance, (position, start), length=6)[0][0][1, 2]

    height, gradient = jax.jit(jax.value_and_grad(resting_height))(ConvexShape.cuboid(np.array([1, 1, 0.5])))
    assert_allclose(height, -0.9 + 0.5, atol=1e-4)
    assert_allclose(gradient.sizes["half_extents"], [0, 0, 1], atol=1e-2)


@pytest.mark.parametrize("dtype", [torch.float16, torch.float32, torch.float64])
def test_answers_keep_the_dtype_and_leave_vmap(dtype):
    position = torch.tensor([[[0, 0, 0], [0, 0, z]] for z in (-0.5, 1)], dtype=dtype)
    shapes = [GROUND, ConvexShape.sphere(0.5)]
    met = torch.vmap(lambda position: wgqp.torch.manifolds(shapes, position))(position)
    assert (met.gaps.dtype, met.status.dtype) == (dtype, torch.int32)
    assert_allclose(met.gaps[:, 0, 0], [-0.1, 1.4], atol=1e-3)


@each_scene
@pytest.mark.parametrize("value", [np.inf, np.nan])
def test_a_gradient_that_is_not_finite_is_passed_on_for_its_place_in_the_batch(scene, value):
    function, (first, *rest) = SCENES[scene]
    (batch,) = leaves([np.stack([first, first])])
    answer = function(wgqp.torch, batch, *rest)[0]
    with pytest.warns(wgqp.UnsolvedWarning, match="doubtful gradients: . invalid_input"):
        (answer[0].sum() + value * answer[1].sum()).backward()
    assert_array_equal(batch.grad.isnan().flatten(1).all(1), [False, True])
    assert batch.grad[0].isfinite().all() and batch.grad[0].abs().max() > 0.01


def test_what_must_be_constant_says_so():
    with pytest.raises(TypeError, match="`points` must be a constant"):
        ConvexShape.from_points(*leaves([CORNERS]))
    with pytest.raises(TypeError, match="`offset` must be a constant"):
        jax.jit(lambda offset: ConvexShape.half_space([0, 0, 1], offset))(1.0)
    with pytest.raises(RuntimeError, match=r"`shapes\[1\].radii` holds tensors"):
        wgqp.torch.manifolds([GROUND, ConvexShape.ellipsoid(leaves([1, 2, 3]))], np.zeros(3))
    call = {"mass": 1, "inertia": np.eye(3), "position": [0, 0, 0], "body": 0, "point": [0, 0, 0]}
    with pytest.raises(TypeError, match="`dt` must be a number, neither an array nor traced"):
        jax.jit(lambda dt: wgqp.jax.contact_step(dt, **call, normal=[0, 0, 1]))(0.1)
    with pytest.raises(TypeError, match=r"`kinematic` must be .* not traced"):
        jax.jit(lambda marks: wgqp.jax.contact_step(0.1, **call, normal=[0, 0, 1], kinematic=marks))(
            np.array([True])
        )


def test_the_layers_subtract_positions_before_they_round_them():
    shapes, position = [ConvexShape.sphere(0.5)] * 2, np.array([[0, 5e6, 0], [0, 5e6 + 1.1, 0]])
    tensor = torch.tensor(position, requires_grad=True)
    met = wgqp.torch.manifolds(shapes, tensor)
    met.gaps[0, 0].backward()
    with jax.enable_x64(True):
        gap, slope = jax.jit(jax.value_and_grad(lambda at: wgqp.jax.manifolds(shapes, at).gaps[0, 0]))(
            position
        )
    np.testing.assert_allclose(
        [met.gaps[0, 0].item(), gap, met.contacts[0, 0, 1].item() - 5e6], [0.1, 0.1, 0.5], atol=1e-5
    )
    np.testing.assert_allclose([tensor.grad.numpy(), slope], [[[0, -1, 0], [0, 1, 0]]] * 2, atol=1e-3)
