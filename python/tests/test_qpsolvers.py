"""wgqp behind qpsolvers and mink, against DAQP."""

import mink
import mujoco
import numpy as np
import pytest
import qpsolvers
import scipy.sparse

import wgqp
import wgqp.qpsolvers

wgqp.qpsolvers.register()

ARM = """
<mujoco><worldbody>{}<site name="tip" pos="0 0 .2"/>{}</worldbody></mujoco>""".format(
    "".join(
        f'<body pos="0 0 .2"><joint axis="{axis}" range="-100 100"/><geom size=".03"/>'
        for axis in ("0 0 1", "0 1 0") * 3 + ("0 0 1",)
    ),
    "</body>" * 7,
)


def random_problem(seed, names):
    rng = np.random.default_rng(seed)
    root, inside = rng.normal(size=(7, 7)), rng.uniform(-0.2, 0.2, 7)
    G, A = rng.normal(size=(9, 7)), rng.normal(size=(2, 7))
    arrays = {"G": G, "h": G @ inside + 0.5, "A": A, "b": A @ inside}
    arrays |= {"lb": np.full(7, -0.3), "ub": np.full(7, 0.3)}
    chosen = {name: arrays[name] for name in names.split()}
    return qpsolvers.Problem(root @ root.T + np.eye(7), 9 * rng.normal(size=7), **chosen)


@pytest.mark.parametrize("names", ["", "G h", "A b", "lb", "ub", "lb ub", "G h A b lb ub"])
def test_answers_and_multipliers_are_daqps(names):
    for seed in range(10):
        problem = random_problem(seed, names)
        ours, theirs = (qpsolvers.solve_problem(problem, solver) for solver in ("wgqp", "daqp"))
        assert ours.found and ours.is_optimal(1e-7)
        for name in ("x", "y", "z", "z_box", "obj"):
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-6, err_msg=name)


def test_sparse_matrices_a_start_and_options_pass_through():
    problem = random_problem(0, "G h")
    expected = qpsolvers.solve_problem(problem, "daqp").x
    sparse = scipy.sparse.csc_matrix(problem.P), problem.q, scipy.sparse.csc_matrix(problem.G), problem.h
    np.testing.assert_allclose(qpsolvers.solve_qp(*sparse, solver="wgqp", initvals=expected), expected)
    cut_short = qpsolvers.solve_problem(problem, "wgqp", max_iterations=1)
    assert not cut_short.found and cut_short.extras["status"] == wgqp.Status.MAX_ITERATIONS


def test_a_problem_without_an_answer_gives_none_and_a_bad_one_an_error():
    one = np.ones(1)
    assert qpsolvers.solve_qp(np.eye(1), one, np.eye(1), -one, lb=one, solver="wgqp") is None
    assert qpsolvers.solve_qp(np.zeros((1, 1)), one, ub=one, solver="wgqp") is None
    for P, cause in ((-np.eye(2), "semidefinite"), (np.eye(2) * np.nan, "NaN"), (np.eye(600), "512")):
        with pytest.raises(qpsolvers.ProblemError, match=cause):
            qpsolvers.solve_qp(P, np.ones(len(P)), solver="wgqp")


def test_registering_twice_lists_it_once():
    wgqp.qpsolvers.register()
    assert qpsolvers.available_solvers.count("wgqp") == qpsolvers.dense_solvers.count("wgqp") == 1


def test_mink_reaches_a_pose_by_the_path_that_it_takes_with_daqp():
    model = mujoco.MjModel.from_xml_string(ARM)
    goal = mink.Configuration(model, np.linspace(-0.8, 1.2, 7)).get_transform_frame_to_world("tip", "site")
    task = mink.FrameTask("tip", "site", position_cost=1.0, orientation_cost=0.3)
    task.set_target(goal)
    ends = {}
    for solver in ("wgqp", "daqp"):
        arm = mink.Configuration(model, np.full(7, 0.3))
        for _ in range(100):
            arm.integrate_inplace(mink.solve_ik(arm, [task], 0.01, solver, damping=1e-2), 0.01)
        assert np.abs(task.compute_error(arm)).max() < 1e-4
        ends[solver] = arm.q
    np.testing.assert_allclose(ends["wgqp"], ends["daqp"], atol=1e-5)
