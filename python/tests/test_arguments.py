"""The forms that arguments may take, and the signatures that name them."""

import inspect
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse
import torch
from numpy.testing import assert_allclose, assert_array_equal

import wgqp
import wgqp.jax
import wgqp.torch
from planted import plant

SOLVES = pytest.mark.parametrize("solve", [wgqp.solve, wgqp.torch.solve, wgqp.jax.solve])


@pytest.fixture(autouse=True)
def x64():
    jax.config.update("jax_enable_x64", True)


@SOLVES
@pytest.mark.parametrize("sparse", [scipy.sparse.csc_matrix, scipy.sparse.csr_array, scipy.sparse.coo_array])
def test_matrices_may_be_sparse(solve, sparse):
    one, many = plant(())[0], plant((3,))[0]
    assert_array_equal(solve(**one | {name: sparse(one[name]) for name in "QAG"}).x, solve(**one).x)
    assert_array_equal(solve(**many | {"G": [sparse(G) for G in many["G"]]}).x, solve(**many).x)


def test_a_sparse_matrix_has_a_say_in_the_precision():
    assert wgqp.solve(scipy.sparse.eye(2, dtype=np.float32), 1).x.dtype == np.float32


@SOLVES
@pytest.mark.parametrize(
    ("short", "full"),
    [
        ({"A": [1, 2], "b": 1}, {"A": [[1, 2]], "b": [1]}),
        ({"G": [1, 2], "h": [[1], [0]]}, {"G": [[1, 2]], "h": [[1], [0]]}),
        ({"G": np.eye(2), "h": 1}, {"G": np.eye(2), "h": [1, 1]}),
        ({"lb": 2.5, "ub": 2.75}, {"lb": [2.5, 2.5], "ub": [2.75, 2.75]}),
        ({"q": 1}, {"q": [1, 1]}),
        ({"Q": 2, "q": -4, "G": 1, "h": 1}, {"Q": [[2]], "q": [-4], "G": [[1]], "h": [1]}),
        ({"Q": None, "P": 2 * np.eye(2)}, {"Q": 2 * np.eye(2)}),
        ({"A": [], "G": np.zeros((0, 2)), "rho": [], "lb": [], "compliance_A": [], "cones": []}, {}),
        ({"G": [1, 2], "h": 1, "rho": [], "b": []}, {"G": [[1, 2]], "h": [1]}),
    ],
)
def test_short_forms_mean_the_full_ones(solve, short, full):
    found, expected = (solve(**{"Q": np.eye(2), "q": [-2, -3]} | form) for form in (short, full))
    for name in ("x", "y", "z", "z_lb", "z_ub", "status"):
        assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)


def test_the_cost_has_one_name_a_call():
    with pytest.raises(ValueError, match="`P` is another name for `Q`"):
        wgqp.solve(1, 1, P=1)


@pytest.mark.parametrize(
    "function",
    [
        wgqp.solve,
        wgqp.linearize,
        wgqp.Solver.__init__,
        wgqp.Solver.solve,
        wgqp.torch.solve,
        wgqp.torch.Layer.__init__,
        wgqp.torch.Layer.forward,
        wgqp.jax.solve,
    ],
)
def test_help_shows_and_explains_every_argument(function):
    parameters = {
        name: each for name, each in inspect.signature(function).parameters.items() if name != "self"
    }
    positional = [name for name, each in parameters.items() if each.kind != each.KEYWORD_ONLY]
    assert positional == ([] if function.__name__ == "__init__" else ["Q", "q"])
    assert len(parameters) >= 3 and all(f"\n    {name}: " in function.__doc__ for name in parameters)
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize(
    "solve", [wgqp.solve, wgqp.Solver().solve, wgqp.torch.solve, wgqp.torch.Layer(), wgqp.jax.solve]
)
def test_leaving_out_the_cost_is_a_type_error_and_none_a_value_error(solve):
    for given, missing in [({"q": 1}, "Q"), ({"Q": 1}, "q"), ({"P": 1}, "q")]:
        with pytest.raises(TypeError, match=rf"(solve|forward)\(\) missing required argument '{missing}'"):
            solve(**given)
        with pytest.raises(ValueError, match=f"`{missing}` is required"):
            solve(**given, **{missing: None})


@pytest.mark.parametrize(
    "function",
    [
        *(getattr(wgqp.collision, name) for name in ("query", "manifolds", "backward")),
        *(getattr(wgqp.contact, name) for name in ("step", "backward")),
        *(getattr(layer, name) for layer in (wgqp.torch, wgqp.jax) for name in ("manifolds", "contact_step")),
    ],
)
def test_help_explains_every_argument_of_collision_and_contact_once(function):
    names = list(inspect.signature(function).parameters)
    assert names[0] in ("shapes", "dt") and all(
        function.__doc__.count(f"\n    {name}: ") == 1 for name in names
    )


def test_an_unknown_option_is_refused_in_the_functions_name():
    with pytest.raises(TypeError, match=r"^Solver.solve\(\) got an unexpected keyword argument 'kappa'"):
        wgqp.Solver().solve(1, 1, kappa=0)


def test_the_slack_of_a_row_that_is_off_stays_finite():
    assert wgqp.torch.solve(1, torch.ones(1).half(), G=1, h=np.inf).s.isfinite().all()
    assert jnp.isfinite(wgqp.jax.solve(1, jnp.ones(1, jnp.float16), G=1, h=np.inf).s).all()
    jax.config.update("jax_enable_x64", False)
    assert jnp.isfinite(wgqp.jax.solve(1, 1, G=1, h=np.inf, precision="f64").s).all()


def test_scan_carries_a_point_that_was_built_from_four_fields():
    problem, answer = plant((3,))
    cold = wgqp.Point(
        x=jnp.zeros((3, 5)), y=jnp.zeros((3, 1)), z=jnp.zeros((3, 6)), status=jnp.zeros(3, jnp.int32)
    )

    def keep(point, _):
        return wgqp.jax.solve(**problem, warm_start=point), None

    def rebuild(point, _):
        point, _ = keep(point, None)
        return wgqp.Point(x=point.x, y=point.y, z=point.z, status=point.status), None

    assert_allclose(jax.lax.scan(keep, cold, length=2)[0].objective, answer["objective"], atol=1e-6)
    for start in (cold, wgqp.jax.solve(**problem)):
        assert_allclose(jax.lax.scan(rebuild, start, length=2)[0].x, answer["x"], atol=1e-6)


@pytest.mark.parametrize(
    ("solve", "vmap", "convert"),
    [(wgqp.jax.solve, jax.vmap, jnp.asarray), (wgqp.torch.solve, torch.vmap, torch.tensor)],
)
def test_a_point_of_four_fields_gives_the_axes_of_vmap(solve, vmap, convert):
    problem, answer = plant((3,))
    problem = {name: convert(array) for name, array in problem.items()}
    axes, whole = wgqp.Point(x=0, y=0, z=0, status=0), solve(**problem)
    again = vmap(lambda problem, start: solve(**problem, warm_start=start), (0, axes), axes)
    for start in (whole, wgqp.Point(x=whole.x, y=whole.y, z=whole.z, status=whole.status)):
        assert_allclose(again(problem, start).s, answer["s"], atol=1e-6)
