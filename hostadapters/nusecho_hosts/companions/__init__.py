"""A related experiment: reading it for the engine, and finding where the result contradicts it."""

# The modules that other folders may import.
__all__ = ["changes", "reading"]
