"""Checks for plugin authors. One line in a test runs all that apply:

    def test_mine():
        nusecho.testing.check(Mine())

A fault raises AssertionError with what was found. What looks wrong, but could be meant, gives a UserWarning that
begins with the plugin's name. A plugin that is right gives neither, and nothing is printed or logged.
"""

from ._check import check
from ._solvers import check_adjoint

__all__ = ["check", "check_adjoint"]
