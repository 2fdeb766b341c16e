"""Reconstruction of non-uniformly sampled NMR spectra with the virtual echo: arrays in, arrays out.

The names listed here, and those of the modules without a leading underscore, are stable.
"""

from ._companion.belief import RangeBelief
from ._companion.use import CompanionUse
from ._engine.blocks import Block
from ._engine.fill import fill
from ._engine.job import Job, Result, reconstruct
from ._estimate.noise import estimate_noise
from ._model.arrays import Array, signal_shape
from ._model.axis import Axis
from ._model.errors import InputError, PluginError
from ._model.interferogram import Interferogram
from ._model.schedule import Schedule
from ._operator.operator import Frame, Operator
from ._plugins.kinds import Generator, Plugin, Preprocessor, Representation
from ._plugins.options import Option, option
from ._plugins.problem import Problem, Solution
from ._plugins.solver import Needs, Solver
from ._registry.registry import Entry, Registry, hookimpl, registry
from ._registry.settings import DEFAULT_METHOD, Settings
from ._trust.detection import Detection
from ._trust.verdict import Check, RangeCheck

__all__ = [
    "DEFAULT_METHOD",
    "Array",
    "Axis",
    "Block",
    "Check",
    "CompanionUse",
    "Detection",
    "Entry",
    "Frame",
    "Generator",
    "InputError",
    "Interferogram",
    "Job",
    "Needs",
    "Operator",
    "Option",
    "Plugin",
    "PluginError",
    "Preprocessor",
    "Problem",
    "RangeBelief",
    "RangeCheck",
    "Registry",
    "Representation",
    "Result",
    "Schedule",
    "Settings",
    "Solution",
    "Solver",
    "estimate_noise",
    "fill",
    "hookimpl",
    "option",
    "reconstruct",
    "registry",
    "signal_shape",
]
