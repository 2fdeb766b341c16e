"""Reconstruction of non-uniformly sampled NMR spectra with the virtual echo: arrays in, arrays out.

The names listed here, and those of the modules without a leading underscore, are stable.
"""

from ._arrays import fill
from ._blocks import Block
from ._check import Check
from ._data import Axis, Interferogram
from ._job import Job, Result, reconstruct
from ._operator import Frame, Operator
from ._options import Option, option
from ._plugin import Generator, Needs, Plugin, Preprocessor, Representation, Solver
from ._problem import Problem, Solution
from ._registry import Entry, Registry, hookimpl, registry
from ._schedule import Schedule
from ._settings import DEFAULT_METHOD, Settings
from ._types import Array, InputError, PluginError

__all__ = [
    "DEFAULT_METHOD",
    "Array",
    "Axis",
    "Block",
    "Check",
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
    "Registry",
    "Representation",
    "Result",
    "Schedule",
    "Settings",
    "Solution",
    "Solver",
    "fill",
    "hookimpl",
    "option",
    "reconstruct",
    "registry",
]
