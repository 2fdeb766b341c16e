"""Schedule generators."""

from nusecho import Generator, hookimpl


@hookimpl
def nusecho_generators() -> list[type[Generator]]:
    return []
