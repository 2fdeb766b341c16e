"""Preprocessors: changes to the measured data before the reconstruction."""

from nusecho import Preprocessor, hookimpl

from ._decouple import Decouple
from ._ipap import Ipap
from ._narrow import Narrow


@hookimpl
def nusecho_preprocessors() -> list[type[Preprocessor]]:
    return [Decouple, Narrow, Ipap]
