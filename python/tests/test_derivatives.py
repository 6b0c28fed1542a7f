"""Every answer's derivative with respect to every array, in both modes, from NumPy, PyTorch and JAX."""

import functools
import re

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
from planted import CONES, broadcast_problem, finite_differences, of_every_kind, plant, with_failures

ANSWERS = ("x", "y", "z", "z_lb", "z_ub", "s", "t", "objective")
EXACT = {"kappa": 0, "tolerance": 1e-12}
SCALARS = {"lb": -1.2, "ub": 0.7, "compliance_A": 0.3, "compliance_G": 0.2, "b": 0.1, "h": 0.4, "rho": 0.9}
ONE_ROW = {
    "Q": np.eye(2) + 0.1,
    "q": np.array([[-2.0, -1.0], [-1, -3]]),
    "G": np.array([1.0, 2.0]),
    "h": np.array(1.0),
}
PROBLEMS = pytest.mark.parametrize(
    ("problem", "cones"),
    [
        (of_every_kind((2,))[0], CONES),
        (broadcast_problem(), None),
        (broadcast_problem() | {name: np.array(value) for name, value in SCALARS.items()}, [3]),
        (ONE_ROW, None),
    ],
    ids=["every_kind", "broadcast", "scalars", "one_row"],
)


@pytest.fixture(autouse=True)
def x64():
    jax.config.update("jax_enable_x64", True)


def answers(point):
    return tuple(getattr(point, name) for name in ANSWERS)


def like(arrays, seed=0):
    rng = np.random.default_rng(seed)
    return {name: rng.normal(size=np.shape(array)) for name, array in arrays.items()}


def dot(left, right):
    return sum(np.sum(left[name] * right[name]) for name in left)


@PROBLEMS
def test_gradcheck(problem, cones):
    def function(*tensors):
        return answers(wgqp.torch.solve(**dict(zip(problem, tensors, strict=True)), cones=cones, **EXACT))

    tensors = [torch.tensor(array, requires_grad=True) for array in problem.values()]
    assert torch.autograd.gradcheck(function, tensors, check_forward_ad=True)


@PROBLEMS
@pytest.mark.parametrize("transform", [lambda function: function, jax.jit])
def test_check_grads(problem, cones, transform):
    function = transform(lambda problem: answers(wgqp.jax.solve(**problem, cones=cones, **EXACT)))
    jax.test_util.check_grads(function, (problem,), order=1, modes=("fwd", "rev"), eps=1e-6)


@PROBLEMS
def test_numpy_matches_finite_differences(problem, cones):
    def solve(problem):
        return vars(wgqp.solve(**problem, cones=cones, tolerance=1e-12))

    weights, tangents = like({name: solve(problem)[name] for name in ANSWERS}), like(problem, 1)
    expected = finite_differences(lambda problem: dot(weights, solve(problem)), problem)
    linear = wgqp.linearize(**problem, cones=cones, **EXACT)
    found = linear.backward(**weights)
    assert found.keys() == expected.keys()
    for name in problem:
        assert_allclose(found[name], expected[name], atol=1e-5, strict=True, err_msg=name)
    assert dot(weights, vars(linear.jvp(**tangents))) == pytest.approx(dot(tangents, expected), abs=1e-4)


@PROBLEMS
@pytest.mark.parametrize("name", ANSWERS)
def test_smoothed_modes_are_each_others_transpose(problem, cones, name):
    linear = wgqp.linearize(**problem, cones=cones, kappa=0.1)
    weights, tangents = like({name: getattr(linear.solution, name)}), like(problem, 1)
    assert dot(weights, vars(linear.jvp(**tangents))) == pytest.approx(
        dot(tangents, linear.backward(**weights))
    )


def test_numpy_directions_give_a_jacobian_from_one_factorisation(calls):
    problem, _ = plant((3,))
    linear = wgqp.linearize(**problem)
    identity = np.eye(5)[:, None]
    rows, columns = linear.backward(x=identity, wanted=["q"]), linear.jvp(q=identity)
    assert [(call.count, call.rest[0].directions) for call in calls[1:]] == [(3, 5), (3, 5)]
    assert list(rows) == ["q"] and rows["q"].shape == (5, 3, 5)
    assert_allclose(rows["q"], columns.x.transpose(2, 1, 0), atol=1e-9)
    assert_allclose(rows["q"][2], linear.backward(x=np.eye(5)[2])["q"], atol=1e-9)


@pytest.mark.parametrize(
    ("mode", "seeds", "message"),
    [
        ("backward", {"x": np.ones(4)}, "`x` has shape (4,), but must broadcast to (3, 5)"),
        ("backward", {"status": 1}, "`status` is not a differentiable answer"),
        ("backward", {"x": 1, "wanted": ["lb"]}, "`lb` is not an array of this problem"),
        ("jvp", {"rho": 1}, "`rho` is not an array of this problem"),
    ],
)
def test_numpy_errors_name_the_seed(mode, seeds, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        getattr(wgqp.linearize(**plant((3,))[0]), mode)(**seeds)


def test_numpy_takes_no_seeds_as_zeros_and_keeps_the_callers_names():
    linear = wgqp.linearize(P=2, q=-4)
    assert linear.backward() == {"P": 0, "q": 0} and linear.jvp().x == 0
    assert_allclose([linear.backward(x=1)["P"], linear.jvp(P=1).x[0]], -1)


def test_the_objectives_gradient_is_exact_whatever_kappa_and_needs_no_solve(calls):
    problem, answer = of_every_kind((3,))
    found = wgqp.linearize(**problem, cones=CONES, kappa=1).backward(objective=1)
    assert [call.method for call in calls] == ["solve"]
    assert_allclose(found["q"], answer["x"], atol=1e-6)
    assert_allclose(found["h"], -answer["z"], atol=1e-6)


def test_unsolved_problems_and_rows_that_are_off_have_zero_derivatives():
    problem = with_failures() | {"G": np.array([[[1], [-1]]] * 3 + [[[np.nan], [1]]]), "compliance_G": 0.0}
    problem["h"][0, 1] = np.inf
    linear = wgqp.linearize(**problem, kappa=0, on_unsolved="ignore")
    gradients = linear.backward(s=1, t=1, objective=1)
    assert_allclose(gradients["h"], [[-2, 0], [0, 0], [0, 0], [0, 0]], atol=1e-7)
    assert_allclose(gradients["q"], [1], atol=1e-7)
    changes = linear.jvp(h=1, G=0, compliance_G=0)
    assert_allclose(changes.objective, [-2, 0, 0, 0], atol=1e-7)
    assert_allclose(changes.s, np.zeros((4, 2)), atol=1e-7)


@pytest.mark.parametrize("name", ["x", "s", "objective"])
@pytest.mark.parametrize("framework", ["torch", "jax"])
def test_forward_and_reverse_jacobians_agree(calls, framework, name):
    solve, transforms, convert = {
        "torch": (wgqp.torch.solve, torch.func, torch.tensor),
        "jax": (wgqp.jax.solve, jax, jnp.asarray),
    }[framework]
    problem = {key: convert(array) for key, array in broadcast_problem().items()}

    def answer(G):
        return getattr(solve(**problem | {"G": G}), name)

    forward = np.asarray(transforms.jacfwd(answer)(problem["G"]))
    assert (calls[-1].method, calls[-1].count, calls[-1].rest[0].directions) == ("jvp", 6, 60)
    assert np.abs(forward).max() > 0.1
    assert_allclose(forward, transforms.jacrev(answer)(problem["G"]), atol=1e-8)


def test_forward_mode_under_vmap_and_jit():
    problem, _ = plant((4,))
    tangent = like(problem)["h"]
    expected = wgqp.linearize(**problem).jvp(h=tangent).x

    def change(solve, jvp, problem, tangent):
        return jvp(lambda h: solve(**problem | {"h": h}).x, (problem["h"],), (tangent,))[1]

    in_jax = jax.jit(jax.vmap(functools.partial(change, wgqp.jax.solve, jax.jvp)))
    in_torch = torch.vmap(functools.partial(change, wgqp.torch.solve, torch.func.jvp))
    assert_allclose(in_jax(problem, tangent), expected, atol=1e-9)
    assert_allclose(in_torch(*jax.tree.map(torch.tensor, (problem, tangent))), expected, atol=1e-9)


def test_second_derivatives_are_errors_in_either_mode():
    for solve, hessian, q in (
        (wgqp.jax.solve, jax.hessian, jnp.ones(2)),
        (wgqp.torch.solve, torch.func.hessian, torch.ones(2)),
    ):
        with pytest.raises(NotImplementedError, match="second derivatives"):
            hessian(lambda q, solve=solve: solve(np.eye(2), q).objective)(q)


def slope(h, kappa):
    """With x <= h and no other force, the relaxed x is (h - sqrt(h^2 + 4 kappa)) / 2."""
    return (1 - h / np.sqrt(h**2 + 4 * kappa)) / 2


def test_a_traced_kappa_compiles_once():
    traces = []

    @jax.jit
    def both_modes(h, kappa):
        traces.append(kappa)
        return [
            mode(lambda h: wgqp.jax.solve(1, 0, G=1, h=h, kappa=kappa).x[0])(h)
            for mode in (jax.grad, jax.jacfwd)
        ]

    for kappa in (1e-3, 0.1, 2.0):
        assert_allclose(both_modes(0.3, kappa), slope(0.3, kappa), rtol=1e-6)
    assert len(traces) == 1
    with pytest.raises((ValueError, jax.errors.JaxRuntimeError), match="invalid `kappa`: -1"):
        jax.block_until_ready(both_modes(0.3, -1.0))


@pytest.mark.parametrize("mode", ["jacrev", "jacfwd"])
def test_vmap_gives_each_example_its_own_kappa(mode):
    kappas = np.array([0.1, 1e-3, 0.1, 2])
    for solve, transforms, convert in (
        (wgqp.jax.solve, jax, jnp.asarray),
        (wgqp.torch.solve, torch.func, torch.tensor),
    ):
        derivative = getattr(transforms, mode)(lambda h, k, solve=solve: solve(1, 0, G=1, h=h, kappa=k).x[0])
        found = transforms.vmap(derivative, (None, 0))(convert(np.array(0.3)), convert(kappas))
        assert_allclose(found, slope(0.3, kappas), rtol=1e-6)


def test_the_answers_do_not_depend_on_a_learned_kappa():
    h = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)
    layer = wgqp.torch.Layer(kappa=torch.nn.Parameter(torch.tensor(0.5)))
    layer(1, 0, G=1, h=h).x.sum().backward()
    assert layer.kappa.grad is None and h.grad.item() == pytest.approx(slope(0.3, 0.5))
    assert jax.grad(lambda kappa: wgqp.jax.solve(1, 0, G=1, h=0.3, kappa=kappa).x[0])(0.5) == 0


def test_kappa_is_a_scalar():
    for solve, kappa in (
        (wgqp.linearize, [1, 2]),
        (wgqp.torch.solve, torch.ones(2)),
        (jax.jit(wgqp.jax.solve), jnp.ones(2)),
    ):
        with pytest.raises(ValueError, match=re.escape("`kappa` has shape (2,), but must be a scalar")):
            solve(1, 0, kappa=kappa)


def pull_back(framework, problem, name, cotangent):
    if framework == "jax":
        function = jax.jit(lambda problem: getattr(wgqp.jax.solve(**problem), name))
        return jax.block_until_ready(jax.vjp(function, problem)[1](cotangent)[0])
    tensors = {key: torch.tensor(array, requires_grad=True) for key, array in problem.items()}
    getattr(wgqp.torch.solve(**tensors), name).backward(torch.tensor(cotangent))
    return {key: tensor.grad.numpy() for key, tensor in tensors.items()}


@pytest.mark.parametrize("framework", ["torch", "jax"])
@pytest.mark.parametrize("name", ["x", "z", "objective"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_gradient_that_is_not_finite_is_passed_on_for_its_problem(framework, name, value):
    problem, answer = plant((3,))
    problem["Q"] = problem["Q"][0]
    cotangent = np.ones_like(answer[name])
    clean = pull_back(framework, problem, name, cotangent)
    cotangent.reshape(3, -1)[1, 0] = value
    with pytest.warns(wgqp.UnsolvedWarning, match="1 of 3 solved problems .*: 1 invalid_input"):
        found = pull_back(framework, problem, name, cotangent)
    assert np.isnan(found.pop("Q")).all()
    for key, gradient in found.items():
        assert np.isnan(gradient[1]).all()
        assert_array_equal(gradient[::2], clean[key][::2])


def test_a_seed_that_is_not_finite_spoils_only_its_own_direction():
    linear = wgqp.linearize(2 * np.eye(2), [1, 1], on_unsolved="ignore")
    seeds, expected = [[1, 0], [np.inf, 0]], [[-0.5, 0], [np.nan, np.nan]]
    assert_allclose(linear.backward(x=seeds)["q"], expected, atol=1e-9)
    assert_allclose(linear.jvp(q=seeds).x, expected, atol=1e-9)


def test_a_grad_scaler_sees_an_overflow_and_skips_the_step():
    q = torch.nn.Parameter(torch.ones(2))
    optimizer, scaler = torch.optim.SGD([q], lr=1), torch.amp.GradScaler("cpu", init_scale=2.0**16)
    x = wgqp.torch.solve(torch.eye(2), q, on_unsolved="ignore").x
    scaler.scale(x.half().float().sum()).backward()
    scaler.step(optimizer)
    scaler.update()
    assert scaler.get_scale() == 2.0**15 and q.tolist() == [1, 1]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_an_elastic_row_that_holds_has_no_change_in_its_violation_whatever_rounding_leaves_there(dtype):
    rng = np.random.default_rng(0)
    G, force = rng.normal(size=(400, 1, 2)), rng.uniform(0.6, 0.95, (400, 1)) * rng.choice([-1, 1], (400, 1))
    q = -G[:, 0] * (force + np.sign(force) / (G * G).sum(-1))
    found = wgqp.linearize(
        np.eye(2, dtype=dtype), q.astype(dtype), G=G.astype(dtype), l=-1, h=1, rho=1, kappa=0.1
    )
    assert np.allclose(found.solution.z, force, atol=1e-2) and found.solution.t.any()
    assert not found.jvp(q=1).t.any()
