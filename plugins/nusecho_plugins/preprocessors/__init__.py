"""Preprocessors: changes to the measured data before the reconstruction."""

from nusecho import Preprocessor, hookimpl


@hookimpl
def nusecho_preprocessors() -> list[type[Preprocessor]]:
    # Imported here, so that a run that needs none of them does not wait for them.
    from .divide import Decouple, Narrow
    from .ipap import Ipap

    return [Decouple, Narrow, Ipap]
