"""Separate experiments as the planes of one series: on the axes, with the phases and on the scale of the first."""

# The modules that other folders may import.
__all__ = ["series"]
