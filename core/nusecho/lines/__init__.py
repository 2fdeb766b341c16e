"""Peaks as separable lines off the grid, fitted to the measured samples.

A strong peak between the points of a grid takes many atoms, and what these miss drowns its weak neighbours. A line with
a free frequency, decay and envelope takes it out whole. The noise estimate and the default method both rest on this.

Unless a comment says otherwise, the constants of this folder were chosen on seeds 3 and 4 of benchmarks/weak.py and on
the HNCO of benchmarks/fidelity.py.
"""

from ._fit import Lines, fit_lines

__all__ = ["Lines", "fit_lines"]
# The private modules that other folders of the core may import.
_OFFERED = ["_known"]
