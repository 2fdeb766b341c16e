"""Preprocessors: changes to the measured data before the reconstruction."""

from nusecho import Preprocessor, hookimpl


@hookimpl
def nusecho_preprocessors() -> list[type[Preprocessor]]:
    return []
