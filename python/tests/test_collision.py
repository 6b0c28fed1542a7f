"""Collision on NumPy arrays, against closed forms."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import wgqp
from planted import finite_differences
from wgqp._backend import slices
from wgqp.collision import ConvexShape, Manifold, backward, manifolds, query

BALL, CUBE = ConvexShape.sphere(0.5), ConvexShape.cuboid([0.5, 0.5, 0.5])
GROUND = ConvexShape.half_space([0, 0, 2], -2)
CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 0.8, 0], [0, 0, 0.6]])
FACES = np.vstack([-np.eye(3), [1, 1 / 0.8, 1 / 0.6]]), [0, 0, 0, 1]


def hull_reach(d, half_extents):
    return (d @ (CORNERS * half_extents / [0.5, 0.4, 0.3]).T).max(-1)


# Each kind's constructor, its sizes, and how far it reaches along the unit vectors `d`.
KINDS = {
    "sphere": (ConvexShape.sphere, {"radius": 0.4}, lambda d, radius: radius + 0 * d[:, 0]),
    "ellipsoid": (
        ConvexShape.ellipsoid,
        {"radii": [0.3, 0.5, 0.7]},
        lambda d, radii: np.linalg.norm(d * radii, axis=-1),
    ),
    "capsule": (
        ConvexShape.capsule,
        {"radius": 0.3, "half_length": 0.6},
        lambda d, radius, half_length: radius + half_length * abs(d[:, 2]),
    ),
    "cylinder": (
        ConvexShape.cylinder,
        {"radius": 0.3, "half_length": 0.6},
        lambda d, radius, half_length: radius * np.hypot(*d.T[:2]) + half_length * abs(d[:, 2]),
    ),
    "cone": (
        ConvexShape.cone,
        {"radius": 0.5, "half_length": 0.6},
        lambda d, radius, half_length: np.maximum(
            half_length * d[:, 2], radius * np.hypot(*d.T[:2]) - half_length * d[:, 2]
        ),
    ),
    "cuboid": (
        ConvexShape.cuboid,
        {"half_extents": [0.3, 0.5, 0.7]},
        lambda d, half_extents: abs(d) @ half_extents,
    ),
    "rounded": (
        lambda half_extents, radius: ConvexShape.cuboid(half_extents).rounded(radius),
        {"half_extents": [0.3, 0.5, 0.7], "radius": 0.2},
        lambda d, half_extents, radius: abs(d) @ half_extents + radius,
    ),
    "from_points": (
        lambda half_extents: ConvexShape.from_points(CORNERS, half_extents),
        {"half_extents": [0.3, 0.5, 0.7]},
        hull_reach,
    ),
    "from_half_spaces": (
        lambda half_extents: ConvexShape.from_half_spaces(*FACES, half_extents),
        {"half_extents": [0.3, 0.5, 0.7]},
        hull_reach,
    ),
}


def height_above_ground(kind, backend):
    make, sizes, reach = KINDS[kind]
    rng = np.random.default_rng(0)
    position, rotation = rng.normal(size=(6, 2, 3)), 3 * rng.normal(size=(6, 2, 4))
    position[:, 0], rotation[:, 0], position[:, 1, 2] = 0, [0, 0, 0, 1], 1.5
    weights = rng.normal(size=(6, 1))

    def heights(given):
        down = Rotation.from_quat(given["rotation"]).inv().apply([0, 0, -1])
        return given["position"][:, 2] + 1 - reach(down, **{name: given[name] for name in sizes})

    given = {"position": position[:, 1], "rotation": rotation[:, 1], **sizes}
    given = {name: np.array(values) for name, values in given.items()}
    call = {"shapes": [GROUND, make(**sizes)], "position": position, "rotation": rotation, "backend": backend}
    proximity = query(**call)
    for found in (proximity, manifolds(**call)):
        assert_allclose(found.separation[:, 0], heights(given), atol=1e-4)
        assert_allclose(found.normal, np.broadcast_to([0, 0, 1], (6, 1, 3)), atol=1e-4)

    expected = finite_differences(lambda given: heights(given) @ weights[:, 0], given, 1e-6)
    gradients = backward(**call, cotangents={"separation": weights})
    assert gradients["shapes"][0] == {} and gradients["shapes"][1].keys() == sizes.keys()
    for name in sizes:
        assert_allclose(gradients["shapes"][1][name], expected[name], atol=5e-3)
    for name in ("position", "rotation"):
        assert_allclose(gradients[name][:, 1], expected[name], atol=2e-3)
        assert_allclose(getattr(proximity, f"{name}_gradients")[:, 0, 1] * weights, expected[name], atol=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_its_height_above_the_ground_and_the_gradients_of_that(kind):
    height_above_ground(kind, "cpu")


def test_the_gpu_gives_the_height_and_its_gradients():
    height_above_ground("cuboid", "gpu")


def test_a_polytope_without_half_extents_is_as_given():
    for shape in (ConvexShape.from_points(CORNERS), ConvexShape.from_half_spaces(*FACES)):
        found = query([shape, BALL], [[0, 0, 0], [3, 0, 0]])
        assert_allclose(found.points, [[[1, 0, 0], [2.5, 0, 0]]], atol=1e-3)


def test_each_query_between_spheres_with_a_radius_for_each_place_in_the_batch():
    radius, x = np.array([0.25, 0.5, 1.0, 2.0]), np.array([[1.2], [3.0]])
    position = np.zeros((2, 1, 2, 3))
    position[..., 1, 0] = x
    shapes = [BALL, ConvexShape.sphere(radius)]
    closest, scaled = (query(shapes, position, query=name) for name in ("closest_points", "scale_factor"))
    signed = query(shapes, position.astype(np.float32))
    assert closest.separation.dtype == np.float64 and signed.separation.dtype == np.float32
    assert_allclose(signed.separation[..., 0], x - 0.5 - radius, atol=1e-4)
    assert_allclose(closest.separation[..., 0], np.maximum(x - 0.5 - radius, 0), atol=1e-4)
    assert_allclose(scaled.separation[..., 0], x / (0.5 + radius), atol=1e-4)
    assert_array_equal(closest.overlap[..., 0], x < 0.5 + radius)
    gradients = backward(shapes, position, query="scale_factor", cotangents={"separation": 1})
    slopes = -x / (0.5 + radius) ** 2
    assert_allclose(gradients["shapes"][1]["radius"], slopes.sum(0), rtol=1e-3)
    assert_allclose(gradients["shapes"][0]["radius"], slopes.sum(), rtol=1e-3)
    assert_allclose(gradients["position"][:, 0, 1, 0], (1 / (0.5 + radius)).sum(), rtol=1e-3)


def test_a_sunken_cube_has_four_contacts_and_a_ball_one():
    found = manifolds([GROUND, CUBE, BALL], [[0, 0, 0], [0, 0, -0.6], [5, 0, -0.3]], query="scale_factor")
    assert_allclose(found.gaps[0], -0.1, atol=1e-4)
    corners = sorted(found.contacts[0].round(3).tolist())
    assert_allclose(corners, [[x, y, -1.1] for x in (-0.5, 0.5) for y in (-0.5, 0.5)], atol=1e-3)
    assert_allclose(found.gaps[1], [0.2, *[Manifold.OFF] * 3], rtol=1e-3)


def test_kappa_smooths_the_normal_and_leaves_a_querys_separation_exact():
    position = [[0, 0, 0], [2, 0.45, 0]]
    exact, smooth = (query([CUBE, BALL], position, kappa=kappa) for kappa in (0, 0.2))
    assert abs(exact.normal[0, 1]) < 1e-3 < 0.05 < smooth.normal[0, 1]
    assert_allclose(smooth.separation, 1, atol=1e-4)
    assert smooth.relaxed_separation > 1.01
    assert_allclose(manifolds([CUBE, BALL], position, kappa=0.2).separation, smooth.relaxed_separation)


def test_pairs_may_differ_across_the_batch_or_be_left_out():
    shapes, position = [GROUND, BALL, GROUND, BALL], [[0, 0, 0], [0, 0, 1], [0, 0, -1], [0, 0, 4]]
    assert_allclose(query(shapes, position).separation, [1.5, 4.5, 2.5, 2, 5.5], atol=1e-4)
    found = query(shapes, position, pairs=[[[3, 1]], [[0, 1]]])
    assert_allclose(found.separation, [[2], [1.5]], atol=1e-4)
    assert_allclose(found.normal[:, 0, 2], [-1, 1], atol=1e-4)


@pytest.mark.parametrize(("batch", "pairs"), [((0,), 1), ((2,), 0)])
def test_a_call_may_have_no_pairs(batch, pairs):
    call = ([BALL, ConvexShape.sphere(np.ones(batch))], np.eye(3)[:2], None, np.tile([0, 1], (pairs, 1)))
    assert manifolds(*call).contacts.shape == (*batch, pairs, 4, 3)
    assert_array_equal(backward(*call, cotangents={"normal": 1})["position"], np.zeros((2, 3)))


def test_a_bad_pose_spoils_only_its_own_pairs():
    rotation = [[0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0]]
    call = ([BALL] * 3, 2 * np.eye(3), rotation)
    with pytest.warns(wgqp.UnsolvedWarning, match="2 of 3 pairs .* 2 invalid_input"):
        assert_array_equal(query(*call).status, [1, 7, 7])
    gradients = backward(*call, cotangents={"separation": 1}, on_unsolved="ignore")
    assert_allclose(gradients["position"], np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]]) / 2**0.5, atol=1e-4)
    assert_allclose(gradients["rotation"], 0, atol=1e-4)


def test_slices_do_not_change_the_answers(calls, monkeypatch):
    rng = np.random.default_rng(0)
    call = ([CUBE, ConvexShape.sphere(rng.uniform(0.1, 1, 40))], 3 * rng.normal(size=(40, 2, 3)))
    whole = manifolds(*call)
    monkeypatch.setattr(slices, "_WORK_A_CORE", 1)
    monkeypatch.setattr(slices, "_CORES", 1)
    assert_array_equal(manifolds(*call).points, whole.points)
    assert [each.count for each in calls] == [40, 13, 13, 14]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"shapes": BALL}, TypeError, "`shapes` must be a list"),
        ({"shapes": [BALL, ConvexShape.sphere(-1)]}, ValueError, "`shapes[1]`: invalid `radius`: -1"),
        ({"shapes": [ConvexShape.cone(1, np.array([1, np.nan])), BALL]}, ValueError, "`half_length`: NaN"),
        (
            {"shapes": [ConvexShape.cuboid([1, 1]), BALL]},
            ValueError,
            "`shapes[0].half_extents` has shape (2,)",
        ),
        ({"shapes": [ConvexShape.from_points(CORNERS, [1, 0, 1]), BALL]}, ValueError, "`half_extents`"),
        ({"position": np.ones((3, 3))}, ValueError, "needs (..., k, 3), where k is 2"),
        ({"rotation": np.ones((2, 3))}, ValueError, "`rotation` has shape (2, 3), but needs (..., k, 4)"),
        (
            {"rotation": np.ones((3, 2, 4)), "position": np.ones((4, 2, 3))},
            ValueError,
            "do not fit the batch",
        ),
        ({"pairs": [[0, 2]]}, ValueError, "`pairs` names pose 2 of 2"),
        ({"pairs": [[0, -1]]}, ValueError, "`pairs` names pose -1 of 2"),
        ({"pairs": [[0, 2**32 + 1]]}, ValueError, "`pairs` names pose"),
        ({"pairs": [[0, 0.5]]}, TypeError, "`pairs` must be an array of integers"),
        ({"query": "distance"}, ValueError, "`query`: 'distance' is not one of"),
        ({"kappa": -1}, ValueError, "`kappa`"),
        ({"cotangents": {"status": 1}}, ValueError, "`status` is not a differentiable answer"),
        ({"cotangents": {"normal": [1, 2]}}, ValueError, "`normal` has shape (2,)"),
    ],
)
def test_errors_name_the_cause(change, error, message):
    with pytest.raises(error, match=re.escape(message)):
        backward(**{"shapes": [BALL, CUBE], "position": 2 * np.eye(3)[:2], "cotangents": {}} | change)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ConvexShape.from_points(CORNERS[:3]), "`points`"),
        (lambda: ConvexShape.from_points(CORNERS.T), "`points` has shape (3, 4), but needs (n, 3)"),
        (lambda: ConvexShape.from_half_spaces(np.eye(3), np.ones(3)), "unbounded"),
        (lambda: ConvexShape.from_half_spaces(np.eye(3), np.ones(2)), "`offsets` has shape (2,)"),
        (lambda: ConvexShape.half_space([0, 0, 0], 1), "a normal is zero"),
        (lambda: BALL.rounded(1), "only a polytope"),
    ],
)
def test_a_constructor_refuses_bad_constants(make, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        make()


def test_by_default_an_overlap_has_its_depth_and_its_contacts():
    position = [[0, 0, 0], [0.2, 0.1, 0.97]]
    found, met = query([CUBE] * 2, position), manifolds([CUBE] * 2, position)
    assert_allclose([*found.separation, *met.gaps[0]], -0.03, atol=1e-5)
    assert_allclose([found.normal[0], met.normal[0]], [[0, 0, 1]] * 2, atol=1e-5)


@pytest.mark.parametrize("origin", [[0, 0, 0], [4e5, 5e6, 300]])
def test_positions_are_subtracted_before_they_are_rounded(origin):
    position = np.add(origin, [[0, 0, 0], [0, 1.1, 0]])
    for found in (query([BALL, CUBE], position), manifolds([BALL, CUBE], position)):
        assert_allclose(found.separation, 0.1, atol=1e-5)
        assert_allclose(found.points[0] - origin, [[0, 0.5, 0], [0, 0.6, 0]], atol=1e-5)
    assert_allclose(found.contacts[0], [np.add(origin, [0, 0.5, 0]), *np.zeros((3, 3))], atol=1e-5, rtol=0)
    gradients = backward([BALL, CUBE], position, cotangents={"separation": 1})
    assert_allclose(gradients["position"], [[0, -1, 0], [0, 1, 0]], atol=1e-3)


def test_a_hull_with_too_many_faces_names_its_cure():
    points = np.random.default_rng(0).normal(size=(10_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    with pytest.raises(ValueError, match="`tolerance` in Python"):
        ConvexShape.from_points(points)
    ball = ConvexShape.from_points(points, tolerance=0.02)
    position = np.stack([np.zeros((50, 3)), 2 * points[:50]], 1)
    assert_allclose(query([ball, BALL], position, backend="cpu").separation, 0.51, atol=0.0101)
