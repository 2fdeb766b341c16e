"""Lets the solver's own numpy code run on PyTorch's tensors, so that it can be differentiated.

numpy hands a call over to any argument that has `__array_ufunc__` or `__array_function__`. Importing this module gives
tensors both. Only the solve with K needs a stand-in, and that uses the solver's own operators.
"""

import numpy as np
import torch

from nusecho_plugins.solvers.common.covariance import Solved

TYPES = {np.float32: torch.float32, float: torch.float64}
# The functions that PyTorch has under another name, or with other arguments.
RENAMED = {
    "repeat": lambda values, count, axis: values.repeat_interleave(count, axis),
    "zeros_like": lambda values, shape=None: values.new_zeros(shape or values.shape),
    "empty_like": lambda values, shape, order: values.new_empty(shape),
    "stack": lambda arrays, axis: torch.stack([tensor(array) for array in arrays], axis),
}


def tensor(values):
    return values if torch.is_tensor(values) else torch.from_numpy(np.array(values))


def ufunc(_, function, method, *inputs, out=None):
    if function is np.maximum and out:  # the rectifier
        return out[0].clamp_min_(inputs[1])
    inputs = [value if np.isscalar(value) and function is not np.maximum else tensor(value) for value in inputs]
    if function is np.matmul:
        inputs = [value.to(torch.result_type(*inputs)) for value in inputs]
    result = getattr(torch, function.__name__)(*inputs)
    return out[0].copy_(result) if out else result


def array_function(_, function, types, arguments, keywords):
    return (RENAMED.get(function.__name__) or getattr(torch, function.__name__))(*arguments, **keywords)


def with_arrays(operation):
    return lambda left, right: operation(left, tensor(right) if isinstance(right, np.ndarray) else right)


torch.Tensor.__array_ufunc__ = ufunc
torch.Tensor.__array_function__ = array_function
torch.Tensor.astype = lambda values, dtype: values.to(TYPES[dtype])
for name in ("__add__", "__sub__", "__mul__", "__truediv__", "__iadd__"):
    setattr(torch.Tensor, name, with_arrays(getattr(torch.Tensor, name)))


class Linear(torch.autograd.Function):
    """A linear map on numpy arrays, given with its adjoint."""

    @staticmethod
    def forward(context, values, apply, adjoint):
        context.adjoint, context.dtype = adjoint, values.dtype
        return torch.from_numpy(np.ascontiguousarray(apply(values.detach().numpy())))

    @staticmethod
    def backward(context, gradient):
        return torch.from_numpy(np.ascontiguousarray(context.adjoint(gradient.numpy()))).to(context.dtype), None, None


class DifferentiableBank:
    """Stands in for a `Bank` that solves directly."""

    direct = True

    def __init__(self, bank):
        self.bank, self.first, self.rows = bank, bank.first, bank.rows
        self.squares = np.square(bank.scales)[:, None]

    def chunks(self, groups, vectors):
        return [slice(None)]

    def gram(self, w):
        return self.first.gram(w * self.squares, self.bank.operators[1:])

    def diagonal(self, matrices):
        symmetric = (matrices + matrices.swapaxes(1, 2)) / 2
        return self.first.gram_adjoint(symmetric, self.bank.operators[1:]) * self.squares

    def solve(self, w, noise, y, details=False):
        matrices = Linear.apply(w, self.gram, self.diagonal) + torch.diag_embed(noise[:, None].expand(-1, self.rows))
        inverse = torch.linalg.inv(matrices)
        diagonal = Linear.apply(inverse, self.diagonal, self.gram).float() if details else None
        return Solved(tensor(y).double() @ inverse, diagonal, inverse.diagonal(0, 1, 2).sum(1))

    def correlations(self, alpha):
        flat = alpha.flatten(0, 1).float()
        for operator, scale in zip(self.bank.operators, self.bank.scales, strict=True):
            yield Linear.apply(flat * scale, operator.adjoint, operator.forward).unflatten(0, alpha.shape[:2])

    def synthesize(self, w, alpha):
        signal = 0
        for b, c in enumerate(self.correlations(alpha)):
            operator, coefficients = self.bank.operators[b], c * w[:, b, None].repeat(1, 1, self.first.parts)
            (factor,) = operator._full_factors
            signal += Linear.apply(coefficients.flatten(0, 1), factor.forward, factor.adjoint) * self.bank.scales[b]
        return signal.unflatten(0, alpha.shape[:2])
