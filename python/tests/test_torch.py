"""The PyTorch layer."""

import copy
import pickle

import numpy as np
import pytest
import torch
from torch.testing import assert_close

import wgqp
from planted import broadcast_problem, plant, with_failures
from wgqp._core.shapes import PROBLEM
from wgqp.torch import Layer, solve


def leaves(problem, dtype=torch.float64):
    return {name: torch.tensor(array, dtype=dtype, requires_grad=True) for name, array in problem.items()}


def exact(*tensors):
    point = solve(**dict(zip(PROBLEM, tensors, strict=False)), kappa=0, tolerance=1e-12)
    return point.x, point.y, point.z


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("batch", [(), (3,)])
def test_gradcheck(batch, elastic):
    assert torch.autograd.gradcheck(exact, tuple(leaves(plant(batch, elastic=elastic)[0]).values()))


@pytest.mark.parametrize("rho", [None, 0.9, [[0.9], [1.1], [1.3]]])
def test_gradcheck_with_shared_and_broadcast_arrays(rho):
    problem = broadcast_problem() | ({} if rho is None else {"rho": rho})
    assert torch.autograd.gradcheck(exact, tuple(leaves(problem).values()))


def test_gradcheck_with_an_expanded_tensor():
    Q, *rest = leaves(broadcast_problem()).values()
    assert torch.autograd.gradcheck(lambda Q, *rest: exact(Q.expand(2, 3, 5, 5), *rest), (Q, *rest))


def test_kappa_smooths_the_gradient_and_not_the_answer():
    """With x <= h and no other force, the relaxed x is (h - sqrt(h^2 + 4 kappa)) / 2."""
    h = torch.tensor([[-0.5], [0.1], [0.5]], dtype=torch.float64, requires_grad=True)
    layer = Layer()
    for layer.kappa in (1e-3, 0.1):
        x = layer([[1]], [0], G=[[1]], h=h).x
        assert_close(x, h.clamp(max=0))
        assert_close(torch.autograd.grad(x.sum(), h)[0], (1 - h / (h**2 + 4 * layer.kappa).sqrt()) / 2)


def test_only_wanted_gradients_are_computed_and_nothing_is_copied(calls):
    tensors = {name: torch.tensor(array) for name, array in plant((3,))[0].items()}
    tensors["h"].requires_grad_()
    solve(**tensors).x.sum().backward()
    for call in calls:
        assert all(call.arrays[name].ctypes.data == tensor.data_ptr() for name, tensor in tensors.items())
    assert calls[1].rest[0].wanted == ("h",)
    assert "grad_z" not in calls[1].arrays


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32])
def test_answers_and_gradients_keep_the_dtype(dtype):
    narrow = leaves(plant((3,))[0], dtype)
    wide = {name: tensor.detach().double().requires_grad_() for name, tensor in narrow.items()}
    found, expected = (solve(**tensors, rho=50.0).x for tensors in (narrow, wide))
    (found.sum() + expected.sum()).backward()
    assert_close(found, expected.to(dtype), atol=1e-3, rtol=1e-2)
    assert_close(narrow["G"].grad, wide["G"].grad.to(dtype), atol=1e-3, rtol=1e-2)


def test_an_empty_batch_gives_shared_arrays_zero_gradients():
    tensors = leaves(plant((0,))[0] | {"Q": np.eye(5)})
    solve(**tensors).x.sum().backward()
    assert_close(tensors["Q"].grad, torch.zeros(5, 5).double())
    assert tensors["G"].grad.shape == (0, 6, 5)


def test_qpths_empty_blocks_are_absent():
    q = torch.tensor([1.0, -2.0], requires_grad=True)
    solve(torch.eye(2), q, G=torch.Tensor(), h=torch.Tensor()).x.sum().backward()
    assert_close(q.grad, -torch.ones(2))


def test_unsolved_problems_warn_once_and_have_zero_gradients():
    tensors = leaves(with_failures())
    with pytest.warns(wgqp.UnsolvedWarning, match="3 of 4 .*: 2 infeasible, 1 invalid_input") as caught:
        Layer(kappa=0)(**tensors).x.sum().backward()
    assert [warning.filename for warning in caught] == [__file__]
    assert_close(tensors["h"].grad, torch.tensor([[1, 0], [0, 0], [0, 0], [0, 0]]).double())
    assert_close(tensors["G"].grad, torch.tensor([[-1], [0]]).double())


def test_a_doubtful_gradient_warns_in_the_backward_pass():
    x = solve(**leaves(plant((3,))[0])).x
    with pytest.warns(wgqp.UnsolvedWarning, match="1 of 3 solved problems .*: 1 invalid_input"):
        (x * torch.tensor([[1], [torch.nan], [1]])).sum().backward()


def test_the_caller_can_choose_an_error_or_the_statuses():
    tensors = leaves(with_failures())
    with pytest.raises(wgqp.UnsolvedError, match="2 infeasible"):
        solve(**tensors, on_unsolved="raise")
    assert (solve(**tensors, on_unsolved="ignore").status == wgqp.Status.SOLVED).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("option", [{"kappa": -1}, {"on_unsolved": "error"}, {"backend": "cuda"}])
def test_bad_options_fail_in_the_forward_pass(option):
    with pytest.raises(ValueError, match=f"`{next(iter(option))}`"):
        solve(**leaves(plant(())[0]), **option)


def test_complex_and_sparse_tensors_are_refused():
    for Q in (torch.eye(1, dtype=torch.complex64), torch.eye(1).to_sparse()):
        with pytest.raises(TypeError, match="`Q`"):
            solve(Q, torch.ones(1))


def test_a_warm_start_is_used_and_not_differentiated():
    first, second = (leaves(plant((3,))[0]) for _ in range(2))
    cold = solve(**first)
    solve(**second, warm_start=cold, max_iterations=3, on_unsolved="raise").x.sum().backward()
    assert first["q"].grad is None
    assert_close(second["q"].grad, torch.autograd.grad(cold.x.sum(), first["q"])[0])


def test_a_used_layer_survives_pickling_and_deepcopy():
    tensors = leaves(plant((3,))[0])

    def gradient(layer):
        return torch.autograd.grad(layer(**tensors).x.sum(), tensors["G"])

    layer = Layer(kappa=0.3, threads=2)
    expected = gradient(layer)
    for twin in (pickle.loads(pickle.dumps(layer)), copy.deepcopy(layer)):
        assert repr(twin) == repr(layer)
        assert_close(gradient(twin), expected, atol=0, rtol=0)


def test_second_derivatives_and_changed_inputs_are_errors():
    tensors = leaves(plant(())[0])
    x = solve(**tensors).x
    (gradient,) = torch.autograd.grad(x.sum(), tensors["G"], create_graph=True)
    with pytest.raises(NotImplementedError, match="second derivatives"):
        gradient.sum().backward()
    tensors["h"].detach().add_(1)
    with pytest.raises(RuntimeError, match="inplace"):
        x.sum().backward()


def test_vmap_of_jacrev_gives_each_examples_jacobian(calls):
    tensors = leaves(broadcast_problem())
    Q, q, h = tensors["Q"], tensors["q"][0], tensors["h"][0, 0]
    G = tensors["G"][0, 0]

    def answer(G, q):
        return solve(Q, q, G=G, h=h).x

    found = torch.vmap(torch.func.jacrev(answer), in_dims=(None, 1))(G, q.T)
    assert [call.count for call in calls] == [3, 3]
    assert_close(found, torch.stack([torch.autograd.functional.jacobian(answer, (G, one))[0] for one in q]))


def test_a_point_can_leave_vmap():
    problem, answer = plant((3,))
    assert_close(torch.vmap(lambda arrays: solve(**arrays))(leaves(problem)).x, torch.tensor(answer["x"]))


def test_it_works_inside_torch_compile():
    tensors = leaves(plant((3,))[0])

    def loss(tensors):
        return Layer()(**tensors).x.square().sum()

    compiled = torch.compile(loss, backend="aot_eager")
    assert_close(*(torch.autograd.grad(run(tensors), tensors["G"]) for run in (compiled, loss)))
