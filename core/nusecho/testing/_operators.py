"""The checks of a representation's operator."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._model.interferogram import Interferogram
from .._operator.operator import Frame, Operator
from .._operator.zero_filled import fourier_operator
from .._plugins.kinds import Representation
from ._examples import distance, doubts_from, require

# The relative difference up to which two results are the same but for rounding: a thousand times that of float32.
_ROUNDING = 1e-4


def check_adjoint(operator: Operator) -> None:
    """Check the shapes of A h and A' y, and that <A h, y> = <h, A' y>."""
    rng = np.random.default_rng(0)
    h, y = (rng.standard_normal((3, n), np.float32) for n in (operator.atoms, operator.rows))
    forward, back = operator.forward(h), operator.adjoint(y)
    require((forward.shape, back.shape) == (y.shape, h.shape), f"found the shapes {forward.shape} and {back.shape}")
    left, right = np.vdot(forward, y), np.vdot(h, back)
    require(
        abs(left - right) < _ROUNDING * np.linalg.norm(forward) * np.linalg.norm(y),
        f"<A h, y> = {left} but <h, A' y> = {right}",
    )


def check_operator(plugin: Representation, data: Interferogram) -> list[str]:
    """Check the operator that a representation makes for these data."""
    frame = fourier_operator(data.schedule, data.axes).frame
    check_adjoint(plugin.operator(frame))
    return doubts_from(_disagreements(plugin, frame), "in what other solvers than ist ask of an operator")


def _disagreements(plugin: Representation, frame: Frame) -> Iterator[str]:
    """Compare the forward product with the other forms of the same map, which some solvers use instead."""
    operator = plugin.operator(frame)
    if any(operator.real) and not plugin.phased:
        yield "its spectrum is real along an axis, which needs the phases. Set phased = True."
    atoms = np.linspace(0, operator.atoms - 1, 7).astype(int)
    spectra = (atoms[:, None] == np.arange(operator.atoms)).astype(np.float32)
    forward, signal = operator.forward(spectra), operator.synthesize(spectra)
    if distance(operator.columns(atoms), forward) > _ROUNDING:
        yield "the columns of its operator differ from the forward product of single atoms."
    at_samples = signal.reshape(len(atoms), -1)[:, frame.schedule.rows()]
    if operator.kernel is None and distance(at_samples, forward) > _ROUNDING:
        yield "at the samples, synthesize differs from forward, though the operator has no kernel."
    decaying = replace(frame, envelope=tuple(np.exp(-np.arange(n) / n) for n in frame.size))
    if distance(plugin.operator(decaying).synthesize(spectra), signal) < _ROUNDING:
        yield "it ignores frame.envelope, by which the default method gives its lines their width."
