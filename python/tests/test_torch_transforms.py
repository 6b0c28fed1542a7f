"""Each of PyTorch's transformations, of a solve and of its closed form."""

import pytest
import torch
from torch.autograd.functional import hessian, jacobian
from torch.fx.experimental.proxy_tensor import make_fx

import wgqp.torch

DIAGONAL = torch.tensor([1.0, 2.0, 4.0], dtype=torch.float64)
FIRST = torch.tensor([[0.5, 3.0, -0.7], [2.0, 0.3, 1.0]], dtype=torch.float64)
SECOND = -FIRST.flip(0) + 0.25


def solved(point):
    return wgqp.torch.solve(DIAGONAL.diag(), -point.sin() * 3, ub=0.8, kappa=0).x


def closed_form(point):
    return (point.sin() * 3 / DIAGONAL).clamp(max=0.8)


class Module(torch.nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, point):
        return self.function(point)


def gradient(function):
    point = SECOND.clone().requires_grad_()
    return torch.autograd.grad(function(point).square().sum(), point)[0]


def batched_gradients(function):
    point = FIRST.clone().requires_grad_()
    return torch.autograd.grad(function(point), point, torch.stack([FIRST, SECOND]), is_grads_batched=True)[0]


def exported(function):
    return torch.export.export(Module(function), (FIRST,)).module()


def loss(function):
    return lambda point: function(point).square().sum()


TRANSFORMS = {
    "linearize": lambda f: torch.func.linearize(f, FIRST)[1](SECOND),
    "make_fx": lambda f: make_fx(f)(FIRST)(SECOND),
    "make_fx, symbolic": lambda f: make_fx(f, tracing_mode="symbolic", _allow_non_fake_inputs=True)(FIRST)(
        SECOND
    ),
    "make_fx of grad": lambda f: make_fx(torch.func.grad(loss(f)))(FIRST)(SECOND),
    "backward of make_fx": lambda f: gradient(make_fx(f)(FIRST)),
    "jacfwd of make_fx": lambda f: torch.func.jacfwd(make_fx(f)(FIRST))(SECOND),
    "vectorized jacobian": lambda f: jacobian(f, FIRST, vectorize=True),
    "vectorized forward jacobian": lambda f: jacobian(f, FIRST, vectorize=True, strategy="forward-mode"),
    "is_grads_batched": batched_gradients,
    "functionalize": lambda f: torch.func.functionalize(f)(FIRST),
    "grad of functionalize": lambda f: torch.func.grad(torch.func.functionalize(loss(f)))(FIRST),
    "export": lambda f: exported(f)(SECOND),
    "backward of export": lambda f: gradient(exported(f)),
    "jacrev of export": lambda f: torch.func.jacrev(exported(f))(SECOND),
    "vmap of grad": lambda f: torch.vmap(torch.func.grad(loss(f)))(FIRST),
    "backward of vmap": lambda f: gradient(torch.vmap(f)),
    "backward of vjp's value": lambda f: gradient(lambda point: torch.func.vjp(f, point)[0]),
    "backward of jvp's value": lambda f: gradient(lambda point: torch.func.jvp(f, (point,), (FIRST,))[0]),
    "checkpoint": lambda f: gradient(lambda x: torch.utils.checkpoint.checkpoint(f, x, use_reentrant=False)),
    "inference_mode": lambda f: torch.inference_mode()(f)(FIRST),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_it_matches_the_closed_form(name):
    torch.testing.assert_close(TRANSFORMS[name](solved), TRANSFORMS[name](closed_form))


@pytest.mark.parametrize(
    "second",
    [
        lambda f: torch.func.hessian(f)(FIRST),
        lambda f: torch.func.jacrev(torch.func.jacrev(f))(FIRST),
        lambda f: torch.func.jacfwd(torch.func.jacfwd(f))(FIRST),
        lambda f: torch.func.jacrev(torch.func.jacfwd(f))(FIRST),
        lambda f: hessian(f, FIRST),
        lambda f: hessian(f, FIRST, vectorize=True),
        lambda f: torch.autograd.functional.jvp(f, FIRST, SECOND),
    ],
)
def test_a_second_derivative_is_an_error(second):
    with pytest.raises(NotImplementedError, match="no second derivatives"):
        second(loss(solved))
