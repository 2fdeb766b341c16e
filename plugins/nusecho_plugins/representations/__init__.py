"""Representations: what the unknown spectrum is."""

from nusecho import Representation, hookimpl

from ._echo import Echo
from ._plain import Plain


@hookimpl
def nusecho_representations() -> list[type[Representation]]:
    return [Echo, Plain]
