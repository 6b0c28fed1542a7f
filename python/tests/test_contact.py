"""The contact step on NumPy arrays, against closed forms."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wgqp
from wgqp._backend import slices
from wgqp.contact import backward, step

DT, G = 0.1, 9.81
# A body of 2 kg that touches the floor at its centre of mass, so that it never turns.
BLOCK = {"mass": 2, "inertia": np.eye(3), "position": [0, 0, 0], "body": 0, "point": [0, 0, 0]}
BLOCK |= {"normal": [0, 0, 1], "force": [0, 0, -2 * G, 0, 0, 0], "friction": 0.5}


def sliding(speed, heading=0.0):
    velocity = np.zeros((*np.broadcast(speed, heading).shape, 1, 6))
    velocity[..., 0, 0], velocity[..., 0, 1] = speed * np.cos(heading), speed * np.sin(heading)
    return velocity


def coulombs_law(backend):
    speed, heading = np.array([[0.2], [3.0]]), np.array([0, 0.7, 2.0])
    call = BLOCK | {"velocity": sliding(speed, heading), "round_cones": True, "backend": backend}
    motion = step(DT, **call, sliding_passes=8)
    assert motion.velocities.dtype == np.float64 and motion.status.shape == (2, 3)
    assert_allclose(motion.velocities, sliding(np.maximum(speed - 0.5 * G * DT, 0), heading), atol=1e-4)
    assert_allclose(motion.impulses[..., 0, 2], 2 * G * DT, atol=1e-3)

    # The loss is the fast blocks' speed, `speed + friction dt force[2] / mass`.
    seed = sliding(np.array([[0], [1 / 3]]), heading)
    gradients = backward(DT, **call, sliding_passes=8, kappa=1e-5, cotangents={"velocities": seed})
    assert_allclose(gradients["friction"], -G * DT, rtol=2e-3)
    assert_allclose(gradients["mass"], 0.5 * G * DT / 2, rtol=2e-3)
    assert_allclose(gradients["force"][2], 0.5 * DT / 2, rtol=2e-3)
    assert_allclose(gradients["velocity"][..., :2], seed[..., :2], atol=1e-3)


def test_round_cones_and_sliding_passes_give_coulombs_law_and_its_gradients():
    coulombs_law("cpu")


def test_the_gpu_gives_coulombs_law_and_its_gradients():
    coulombs_law("gpu")


def test_without_sliding_passes_a_sliding_body_lifts():
    vx, _, vz = step(DT, **BLOCK, velocity=sliding(3.0), sliding_passes=0).velocities[0, :3]
    assert_allclose([vx, vz], np.array([1, 0.5]) * (3 - 0.5 * G * DT) / 1.25, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "holds"),
    [({"round_cones": False}, False), ({"sides": 8}, True), ({"tangent": [1, 1, 0]}, True), ({}, True)],
)
def test_a_pyramid_is_weak_between_its_edges(options, holds):
    motion = step(DT, **BLOCK, velocity=sliding(0.9 * 0.5 * G * DT, np.pi / 4), sliding_passes=0, **options)
    assert (np.abs(motion.velocities).max() < 1e-4) == holds


@pytest.mark.parametrize("round_cones", [False, True])
def test_a_soft_contact_rests_at_weight_times_compliance(round_cones):
    compliance = np.array([[0], [1e-3], [1e-2]])
    motion = step(DT, **BLOCK, compliance=compliance, gap=-2 * G * compliance, round_cones=round_cones)
    assert_allclose(motion.velocities, 0, atol=1e-4)


def test_a_kinematic_body_carries_another_and_has_a_gradient():
    platform = [0.1, 0, 0.3, 0, 0, 0]
    call = BLOCK | {"mass": [0, 2], "body": 1, "other": 0, "velocity": [platform, [0] * 6]}
    assert_allclose(step(DT, **call, kinematic=[True, False]).velocities, [platform] * 2, atol=1e-4)
    seed = {"velocities": [[0] * 6, [1, 0, 0, 0, 0, 0]]}
    gradients = backward(DT, **call, kinematic=[True, False], kappa=0, cotangents=seed)
    assert_allclose(gradients["velocity"][:, 0], [1, 0], atol=1e-3)


def test_a_blow_off_centre_turns_the_body():
    inertia, arm = np.array([[2, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]]), np.array([0.3, -0.4, 0])
    call = BLOCK | {
        "inertia": inertia,
        "position": [1, 2, 3],
        "point": arm + np.array([1, 2, 3]),
        "friction": 0,
    }
    lever = np.cross(arm, [0, 0, 1])
    turn = np.linalg.solve(inertia, lever)
    impulse = G * DT / (1 / 2 + lever @ turn)
    assert_allclose(step(DT, **call).velocities, [[0, 0, impulse / 2 - G * DT, *turn * impulse]], atol=1e-4)


def test_a_crushed_body_is_infeasible_unless_there_is_a_penalty():
    call = BLOCK | {"normal": [[0, 0, 1], [0, 0, -1]], "gap": -0.1, "force": None, "round_cones": True}
    with pytest.raises(wgqp.UnsolvedError, match=r"1 of 1 worlds .* infeasible"):
        step(DT, **call, on_unsolved="raise")
    assert_allclose(step(DT, **call, penalty=5).impulses[:, 2], [5, -5], atol=1e-3)


def test_a_contact_that_is_off_may_name_any_body_and_there_may_be_none():
    falling = [[0, 0, -G * DT, 0, 0, 0]]
    assert_allclose(step(DT, **BLOCK | {"body": -7}, gap=np.inf).velocities, falling, atol=1e-6)
    call = BLOCK | {"body": [], "point": np.zeros((0, 3))}
    assert_allclose(step(DT, **call).velocities, falling, atol=1e-6)
    assert_allclose(backward(DT, **call, cotangents={"velocities": 1})["force"][:3], DT / 2, rtol=1e-5)
    assert step(DT, **BLOCK, gap=np.zeros((0, 1))).impulses.shape == (0, 1, 3)


def test_a_bad_value_spoils_only_its_own_world():
    with pytest.warns(wgqp.UnsolvedWarning, match="2 of 3 worlds .* 2 invalid_input"):
        assert_array_equal(step(DT, **BLOCK | {"mass": [[2], [0], [np.nan]]}).status, [1, 7, 7])


def test_a_warm_start_saves_iterations_and_a_poor_one_keeps_the_answer():
    call = BLOCK | {"velocity": sliding(np.array([0.2, 3.0]), 0.3), "compliance": 1e-3, "sliding_passes": 0}
    cold = step(DT, **call)
    starts = (cold, np.zeros_like(cold.state), np.where(np.arange(cold.state.shape[-1]) == 0, 1, np.nan))
    warm, zeros, poor = (step(DT, **call, warm_start=start) for start in starts)
    assert (warm.iterations < cold.iterations).all()
    assert_array_equal(zeros.iterations, cold.iterations)
    for motion in (warm, poor):
        assert_allclose(motion.velocities, cold.velocities, atol=1e-4)


def test_kappa_smooths_the_gradient_and_only_a_relaxed_motion():
    call = BLOCK | {"gap": 0.12, "friction": 0, "kappa": 0.1, "round_cones": True}
    assert_allclose(step(DT, **call).impulses, 0, atol=1e-4)
    assert step(DT, **call, relax=True).impulses[0, 2] > 0.1
    seed = {"impulses": [0, 0, 1]}
    assert backward(DT, **call, cotangents=seed)["gap"] < -1
    assert abs(backward(DT, **call | {"kappa": 0}, cotangents=seed)["gap"]) < 1e-2


def test_slices_do_not_change_the_gradients(calls, monkeypatch):
    # Only the last slice has a soft contact, and so the variables for one.
    call = BLOCK | {"velocity": sliding(np.linspace(0, 3, 40)), "compliance": 1e-3 * np.eye(40)[:, -1:]}
    whole = backward(DT, **call, cotangents={"velocities": 1})
    monkeypatch.setattr(slices, "_WORK_A_CORE", 1)
    monkeypatch.setattr(slices, "_CORES", 1)
    for name, gradient in backward(DT, **call, cotangents={"velocities": 1}).items():
        assert_allclose(gradient, whole[name], rtol=1e-3, atol=1e-3, err_msg=name)
    assert [each.count for each in calls] == [40, 40] + [13, 13, 14] * 2


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"dt": 0}, ValueError, "`dt`: 0 is not from"),
        ({"dt": np.ones(2)}, TypeError, "`dt` must be a number"),
        ({"sides": 2}, ValueError, "`sides`: 2 is not from 3"),
        ({"sides": 4.5}, TypeError, "`sides` must be a whole number"),
        ({"sliding_passes": -1}, ValueError, "`sliding_passes`"),
        ({"penalty": 0}, ValueError, "`penalty`"),
        ({"kappa": np.nan}, ValueError, "`kappa`"),
        ({"mass": None}, ValueError, "`mass` is required"),
        ({"inertia": np.ones(3)}, ValueError, "`inertia` has shape (3,), but needs (..., b, 3, 3)"),
        ({"mass": [1, 1], "force": np.ones((3, 6))}, ValueError, "`force` has shape (3, 6), but needs"),
        ({"mass": [1, 1], "kinematic": [True]}, ValueError, "where b is 1"),
        ({"kinematic": [0]}, TypeError, "`kinematic` must be one list of booleans"),
        ({"mass": np.ones(86)}, ValueError, "too many bodies"),
        ({"body": [[0, 0], [0, 1]]}, ValueError, "in contact [1, 1], `body` is 1, but there are 1 bodies"),
        ({"other": -2}, ValueError, "`other` is -2"),
        ({"other": 0}, ValueError, "`body` and `other` are both 0"),
        ({"body": 0.0}, TypeError, "`body` must be an array of integers"),
        ({"warm_start": "warm"}, TypeError, "`warm_start` must be an array of real numbers"),
        ({"warm_start": np.zeros(5)}, ValueError, "`warm_start` is from other numbers of bodies"),
    ],
)
def test_errors_name_the_cause(change, error, message):
    with pytest.raises(error, match=re.escape(message)):
        step(**BLOCK | {"dt": DT} | change)


def small_cube(origin, **options):
    """A cube of 2 cm slides across the floor at 5 m/s, along neither axis."""
    corners = 0.01 * np.array([[x, y, -1] for x in (-1, 1) for y in (-1, 1)])
    cube = {"mass": 1, "inertia": np.eye(3) * 4e-4 / 6, "position": origin, "velocity": [3, 4, 0, 0, 0, 0]}
    floor = {"body": 0, "point": np.add(origin, corners), "normal": [0, 0, 1], "friction": 0.2}
    return wgqp.contact.step(0.01, **cube, **floor, force=[0, 0, -10, 0, 0, 0], **options).velocities[0]


@pytest.mark.parametrize("origin", [[0, 0, 0], [4e5, 5e6, 300]])
def test_by_default_a_cube_slides_as_coulomb_says_wherever_it_is(origin):
    assert_allclose(small_cube(origin), [3 * 0.996, 4 * 0.996, 0, 0, 0, 0], atol=2e-3)


def test_the_plain_step_on_pyramids_is_an_option():
    plain = small_cube([0, 0, 0], round_cones=False, sliding_passes=0)
    assert plain[2] > 0.5
    assert_allclose(small_cube([0, 0, 0], sides=4, sliding_passes=0), plain)
    assert_allclose(small_cube([0, 0, 0], tangent=[1, 0, 0], sliding_passes=0), plain)
