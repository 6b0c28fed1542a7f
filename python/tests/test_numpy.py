"""Answers, shapes, types and errors of `wgqp.solve`."""

import dataclasses
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wgqp
from planted import broadcast_problem, plant, with_failures
from wgqp import Status, _native
from wgqp._backend import host


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("batch", [(), (1,), (70,), (2, 3, 4), (0,), (3, 0)])
@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 2e-3), (np.float64, 1e-6)])
def test_finds_planted_solutions(batch, elastic, dtype, error):
    problem, answer = plant(batch, elastic=elastic)
    solution = wgqp.solve(**{name: array.astype(dtype) for name, array in problem.items()})
    assert solution.all_solved()
    assert solution.status.shape == solution.iterations.shape == solution.dual_residual.shape == batch
    for name, expected in answer.items():
        found = getattr(solution, name)
        assert (found.shape, found.dtype) == (expected.shape, dtype)
        assert_allclose(found, expected, atol=error, rtol=error)


def test_leading_dimensions_broadcast():
    problem = broadcast_problem()
    solution = wgqp.solve(**problem)
    each = {name: array.shape for name, array in plant((), elastic=True)[0].items()}
    for index in np.ndindex(2, 3):
        one = {name: np.broadcast_to(array, (2, 3, *each[name]))[index] for name, array in problem.items()}
        assert_allclose(solution.x[index], wgqp.solve(**one).x, atol=1e-9)


@pytest.mark.parametrize(
    ("rho", "x"),
    [(1, [2, 2]), ([1, np.inf], [2, 0]), ([[1.0], [2.0], [3.0]], [[2, 2], [1, 1], [0, 0]]), (None, [0, 0])],
)
def test_rho_is_a_scalar_or_by_row_or_by_problem(rho, x):
    assert_allclose(wgqp.solve(np.eye(2), [-3, -3], G=np.eye(2), h=[0, 0], rho=rho).x, x, atol=1e-7)


@pytest.mark.parametrize(("matrix", "vector"), [(None, None), (np.zeros((0, 2)), np.zeros(0)), ([], [])])
def test_blocks_may_be_absent(matrix, vector):
    solution = wgqp.solve(2 * np.eye(2), [[2, -4]], A=matrix, b=vector, G=matrix, h=vector, rho=vector)
    assert_allclose(solution.x, [[-1, 2]], atol=1e-7)
    assert solution.y.shape == solution.z.shape == (1, 0)


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "arrange",
    [
        np.asfortranarray,
        lambda array: array[::-1].copy()[::-1],
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array.astype(">f8"),
        lambda array: array.astype(np.longdouble),
        lambda array: array.tolist(),
        unaligned,
    ],
)
def test_memory_layout_does_not_matter(arrange):
    problem, _ = plant((4,))
    arranged = {name: arrange(array) for name, array in problem.items()}
    assert_array_equal(wgqp.solve(**arranged).x, wgqp.solve(**problem).x)


def test_contiguous_read_only_and_broadcast_input_is_not_copied(calls):
    problem, _ = plant((4, 2), elastic=True)
    problem["G"].flags.writeable = False
    problem["Q"] = np.broadcast_to(problem["Q"][0, 0], problem["Q"].shape)
    assert wgqp.solve(**problem).all_solved()
    (call,) = calls
    assert all(np.shares_memory(call.arrays[name], array) for name, array in problem.items())
    assert call.arrays["Q"].size == 25


@pytest.mark.parametrize(
    ("Q", "q", "precision", "expected"),
    [
        ("f4", "f4", None, "f4"),
        ("f2", "f2", None, "f4"),
        ("i8", "f4", None, "f4"),
        ("f4", "f8", None, "f8"),
        ("?", "u1", None, "f8"),
        ("f8", "f8", "f32", "f4"),
        ("f4", "f4", "f64", "f8"),
    ],
)
def test_precision_follows_the_floating_point_arrays(Q, q, precision, expected):
    solution = wgqp.solve(np.eye(1, dtype=Q), np.ones(1, q), G=[[1]], h=[1e300], rho=2.0, precision=precision)
    assert solution.x.dtype == expected
    assert_allclose(solution.x, [-1], atol=1e-4)


def test_failures_are_statuses():
    solution = wgqp.solve(**with_failures(), on_unsolved="ignore")
    assert list(solution.status) == [
        Status.SOLVED,
        Status.INFEASIBLE,
        Status.INFEASIBLE,
        Status.INVALID_INPUT,
    ]
    assert not solution.all_solved()


def test_statuses_have_the_crates_codes_and_names():
    assert [(int(status), str(status)) for status in Status] == list(enumerate(_native.STATUSES))


def test_settings_take_effect():
    problem, _ = plant((8,))
    assert (
        wgqp.solve(**problem, max_iterations=1, on_unsolved="ignore").status == Status.MAX_ITERATIONS
    ).all()
    assert wgqp.solve(**problem, tolerance=1e-2).iterations.sum() < wgqp.solve(**problem).iterations.sum()


def test_warm_starts_save_iterations_and_keep_the_answer():
    problem, answer = plant((40,))
    solver = wgqp.Solver(backend="cpu")
    cold = solver.solve(**problem)
    warm = solver.solve(**problem, warm_start=cold)
    assert warm.iterations.sum() < cold.iterations.sum() / 2
    reset = solver.solve(**problem, warm_start=dataclasses.replace(cold, status=Status.UNSOLVED))
    assert_array_equal(reset.iterations, cold.iterations)
    for start in (cold, np.ones(5), dataclasses.replace(cold, y=None, z=None)):
        solution = solver.solve(**problem, warm_start=start)
        assert_allclose(solution.x, answer["x"], atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Q": None}, "`Q` is required"),
        ({"Q": np.ones(5)}, "`Q` has shape (5,), but needs (..., n, n)"),
        ({"Q": np.ones((4, 5))}, "`Q` has shape (4, 5)"),
        ({"Q": np.ones((0, 0))}, "`Q` has shape (0, 0)"),
        ({"q": np.ones((3, 5, 1))}, "`q` has shape (3, 5, 1), but needs (..., 5)"),
        ({"q": [[1, 2], [3]]}, "`q` is not an array"),
        ({"A": np.ones((5, 1))}, "`A` has shape (5, 1)"),
        ({"b": None}, "`A` is given without `b`"),
        ({"G": None}, "`h` is given without `G`"),
        ({"G": None, "h": None, "rho": 1}, "`rho` is given without `G`"),
        ({"h": np.ones(18)}, "`h` has shape (18,), but needs (..., 6)"),
        ({"h": np.ones((2, 6))}, "`h` has shape (2, 6), but its leading dimensions (2,) do not fit"),
        ({"rho": np.ones(3)}, "`rho` has shape (3,)"),
        ({"warm_start": np.ones((2, 3, 5))}, "`warm_start.x` has shape (2, 3, 5)"),
        ({"warm_start": wgqp.Point(x=[0] * 5, y=[0], z=[0] * 6, status=99)}, "`status`: 99"),
        ({"tolerance": 0}, "`tolerance`"),
        ({"max_iterations": -1}, "`max_iterations`"),
        ({"max_iterations": 0}, "`max_iterations`"),
        ({"threads": -1}, "`threads`"),
        ({"backend": "cuda"}, "`backend`: 'cuda' is not one of 'auto', 'gpu', 'cpu'"),
        ({"layout": "warp"}, "`layout`"),
        ({"precision": "f16"}, "`precision`"),
    ],
)
def test_errors_name_the_argument(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        wgqp.solve(**plant((3,))[0] | change)


@pytest.mark.parametrize("q", [[1j], ["1"], [None]])
def test_only_real_numbers_are_taken(q):
    with pytest.raises(TypeError, match="`q`"):
        wgqp.solve([[1]], q)


def test_a_shape_past_the_limit_is_an_error():
    with pytest.raises(ValueError, match="too many variables"):
        wgqp.solve(np.eye(513), np.ones(513))


def lone_problem():
    """With every array, each of which has its own entries."""
    rng = np.random.default_rng(0)
    root, sizes = (
        rng.normal(size=(4, 4)),
        {"b": 2, "h": 4, "rho": 4, "ub": 4, "compliance_A": 2, "compliance_G": 4},
    )
    named = {name: rng.uniform(0.1, 1, size) for name, size in sizes.items()}
    named |= {"A": rng.normal(size=(2, 4)), "G": rng.normal(size=(4, 4))}
    return root @ root.T, 5 * rng.normal(size=4), named | {"l": -named["h"] / 2, "lb": -2 * named["ub"]}


@pytest.mark.parametrize("names", ["", "G h", "A b lb", "A b G h l rho lb ub compliance_A compliance_G"])
@pytest.mark.parametrize("solve", [wgqp.solve, wgqp.Solver().solve], ids=["function", "method"])
def test_a_lone_problem_skips_the_flattening_and_has_a_batchs_answer(names, solve, monkeypatch):
    Q, q, every = lone_problem()
    named = {name: every[name] for name in names.split()} | {"tolerance": 1e-8, "warm_start": np.ones(4)}
    batch = solve(Q, q[None], **named)
    monkeypatch.delattr(host, "flatten_all")
    lone = solve(Q, q, **named)
    assert lone.all_solved() and lone.report == batch.report and vars(lone).keys() == vars(batch).keys()
    for name in vars(batch).keys() - {"report"}:
        np.testing.assert_array_equal(getattr(lone, name), getattr(batch, name)[0, ...], strict=True)


def test_a_lone_problem_in_any_other_form_is_read_and_refused_as_a_batch_is():
    Q, q, every = lone_problem()
    G, h = every["G"], every["h"]
    expected = wgqp.solve(Q, q, G=G, h=h).x
    for other in (np.asfortranarray(G), G.astype(">f8"), np.repeat(G, 2, axis=1)[:, ::2], G.tolist()):
        np.testing.assert_array_equal(wgqp.solve(Q, q, G=other, h=h).x, expected)
    for fault in ({"G": G.reshape(2, 8)}, {"h": None}, {"on_unsolved": "no"}, {"tolerance": -1.0}, {"b": h}):
        with pytest.raises(ValueError):
            wgqp.solve(Q, q, **{"G": G, "h": h} | fault)
    with pytest.raises(ValueError, match="triangle"):
        wgqp.solve(np.triu(Q), q)
    with pytest.warns(wgqp.UnsolvedWarning, match="infeasible"):
        wgqp.solve(Q, q, lb=h, ub=-h)
