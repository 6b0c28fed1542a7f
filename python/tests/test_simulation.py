"""Whole steps of rigid bodies, from NumPy, PyTorch and JAX."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

import wgqp
import wgqp.jax
import wgqp.torch
from planted import finite_differences
from wgqp.collision import ConvexShape
from wgqp.simulation import Compound, backward, step

GROUND, BALL = ConvexShape.half_space([0, 0, 1], 0), ConvexShape.sphere(0.1)
DUMBBELL = Compound([BALL, BALL], [[-0.2, 0, 0], [0.2, 0, 0]])
WORLD = {"kinematic_bodies": 1, "gravity": (0, 0, -9.81)}
CUBE = {"position": [[0, 0, 0.1], [0, 0, 0]], "mass": 1.0, "moments": [0.0067] * 3, "friction": 0.5} | WORLD
SLIDING = [ConvexShape.cuboid([0.1] * 3), GROUND]


def along_x(speeds):
    velocity = np.zeros((len(speeds), 2, 6))
    velocity[:, 0, 0] = speeds
    return velocity


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_a_cube_slides_as_far_as_coulomb_says(backend):
    speeds = np.array([0.5, 1, 2])
    state = step(SLIDING, 0.005, steps=90, **CUBE, velocity=along_x(speeds), backend=backend)
    assert_allclose(state.position[:, 0, 0], speeds**2 / 9.81 - speeds * 0.0025, rtol=1e-2)
    assert_allclose(state.position[:, 0, 2], 0.1, atol=1e-4)
    assert (state.status == wgqp.Status.SOLVED).all() and not state.dropped.any()


def test_float64_positions_move_alike_far_from_the_origin():
    away = np.array([4e6, -7e6, 0])
    near, far = (
        step(SLIDING, 0.01, steps=20, **CUBE | {"position": at}, velocity=along_x([1])).position
        for at in (np.array(CUBE["position"]), CUBE["position"] + away)
    )
    assert near[0, 0, 0] > 0.09
    assert_allclose(far - away, near, atol=1e-6)


def test_a_compound_rests_on_its_parts_and_a_group_passes_through_it():
    shapes = pickle.loads(pickle.dumps([DUMBBELL, BALL, GROUND]))
    bodies = {"position": [[0, 0, 0.15], [0.2, 0, 0.4], [0, 0, 0]], "mass": 1.0, "moments": [0.01] * 3}
    state = step(shapes, 0.01, steps=40, **WORLD, **bodies, groups=[[0, 0, 0], [1, 1, 0]])
    assert_allclose(state.position[:, :2, 2], [[0.1, 0.3], [0.1, 0.1]], atol=1e-3)


@pytest.mark.parametrize("run", [step, wgqp.torch.simulation_step, wgqp.jax.simulation_step])
def test_the_last_of_the_32_groups_is_its_own_and_there_is_no_other(run):
    balls = {"position": [[0, 0, 0], [0.21, 0, 0]], "mass": 1.0, "moments": [0.01] * 3, "steps": 3}
    balls["velocity"] = np.array([[1.0, 0, 0, 0, 0, 0], [0] * 6])
    state = run([ConvexShape.sphere(0.1)] * 2, 0.01, **balls, groups=[[1 << 31, 1], [1 << 31, 3 << 30]])
    assert_allclose(state.velocity[:, :, 0], [[0.5, 0.5], [1, 0]], atol=1e-3)
    with pytest.raises(ValueError, match="32 bits"):
        run([BALL] * 2, 0.01, **balls, groups=[1 << 32, 1])
    with pytest.raises(ValueError, match="`room` needs two"):
        run([BALL] * 2, 0.01, **balls, room=8)


def test_a_world_says_what_it_had_no_room_for_and_a_spoilt_one_stays():
    with pytest.warns(wgqp.UnsolvedWarning):
        state = step(SLIDING, 0.01, **CUBE | {"mass": [[1.0], [0.0]]}, room=(1, 3))
    assert_array_equal(state.status, [wgqp.Status.INACCURATE, wgqp.Status.INVALID_INPUT])
    assert_array_equal(state.dropped[0], [0, 1])
    assert_allclose(state.position[1], CUBE["position"])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"steps": 0}, "steps"),
        ({"gravity": (0, 1)}, "gravity"),
        ({"mass": None}, "mass"),
        ({"position": np.zeros((3, 3))}, "position"),
        ({"kinematic_bodies": 2}, "bodies"),
        ({"kinematic_bodies": 3}, "bodies"),
        ({"room": (0, 4)}, "room"),
    ],
)
def test_a_wrong_argument_is_named(change, named):
    with pytest.raises(ValueError, match=named):
        step(SLIDING, 0.01, **CUBE | change)


# A ball meets a dumbbell, on the ground.
MEETING = {
    "position": np.array([[0, 0, 0.11], [0.25, -0.3, 0.12], [0, 0, 0]]),
    "rotation": np.array([[0.02, 0.01, 0.1, 1.2], [0.3, 0, 0, 1], [0, 0, 0, 1]]),
    "velocity": np.array([[0.1, 0, 0, 0, 0, 0.5], [0, 1.5, 0, 0.3, 0, 0], [0] * 6]),
    "force": np.full((3, 6), 0.01),
    "mass": np.array([2.0, 1.0, 1.0]),
    "moments": np.array([[0.02, 0.08, 0.09], [0.01, 0.012, 0.014], [1, 1, 1]]),
    "friction": np.array([0.3, 0.4, 0.3]),
    "radius": np.array(0.09),
}
SMOOTH = WORLD | {"steps": 10, "kappa": 1e-3, "collision_kappa": 1e-3, "relax": True, "reach": 1.0}
WEIGHTS = np.sin(np.arange(9.0)).reshape(3, 3), np.cos(np.arange(12.0)).reshape(3, 4)


def meet(call, radius, **arrays):
    return call([DUMBBELL, ConvexShape.sphere(radius), GROUND], 0.02, **arrays, **SMOOTH)


def loss(call, arrays, convert=np.asarray):
    state = meet(call, **arrays)
    return (state.position * convert(WEIGHTS[0])).sum() + (state.rotation * convert(WEIGHTS[1])).sum()


@pytest.fixture(scope="module")
def gradients():
    found = meet(backward, **MEETING, cotangents=dict(zip(("position", "rotation"), WEIGHTS, strict=True)))
    return {name: found.get(name, found["shapes[1].radius"]) for name in MEETING}


def test_gradients_match_finite_differences(gradients):
    assert meet(step, **MEETING).velocity[1, 1] < 0.8, "they should have met"
    for name, value in MEETING.items():
        nudge = {"moments": 2e-4, "mass": 1e-2, "friction": 5e-3}.get(name, 5e-4)
        expected = finite_differences(lambda own: loss(step, MEETING | own), {name: value}, nudge)[name]
        assert np.linalg.norm(gradients[name] - expected) < 0.02 * np.linalg.norm(expected), name


def test_pytorch_gives_them_eagerly_and_compiled(gradients):
    def in_torch(arrays):
        return loss(wgqp.torch.simulation_step, arrays, torch.as_tensor)

    for run in (in_torch, torch.compile(in_torch, backend="aot_eager", fullgraph=True)):
        arrays = {name: torch.tensor(value, requires_grad=True) for name, value in MEETING.items()}
        run(arrays).backward()
        for name, array in arrays.items():
            assert_allclose(array.grad, gradients[name], rtol=1e-4, atol=1e-6, err_msg=name)


def test_jax_gives_them_in_both_modes(gradients):
    def in_jax(arrays):
        return loss(wgqp.jax.simulation_step, arrays, jnp.asarray)

    arrays = jax.tree.map(jnp.float32, MEETING)
    for name, found in jax.jit(jax.grad(in_jax))(arrays).items():
        assert np.linalg.norm(found - gradients[name]) < 2e-3 * np.linalg.norm(gradients[name]), name
    expected = sum((gradients[name] * value).sum() for name, value in MEETING.items())
    assert_allclose(jax.jvp(in_jax, [arrays], [arrays])[1], expected, rtol=1e-2)


def test_jax_scans_and_maps_single_steps():
    def slide(velocity):
        def once(state, _):
            found = wgqp.jax.simulation_step(SLIDING, 0.01, **CUBE | state)
            return {name: getattr(found, name) for name in state}, None

        first = {"position": jnp.array(CUBE["position"]), "rotation": jnp.eye(4)[jnp.array([3, 3])]}
        return jax.lax.scan(once, first | {"velocity": velocity}, length=45)[0]["position"][0, 0]

    speeds = np.array([1.0, 2.0])
    distances, slopes = jax.vmap(jax.value_and_grad(slide))(jnp.array(along_x(speeds), jnp.float32))
    assert_allclose(distances, speeds**2 / 9.81 - speeds * 0.005, rtol=1e-2)
    assert_allclose(slopes[:, 0, 0], 2 * speeds / 9.81, rtol=0.1)
