"""Running tasks side by side, in processes or on threads."""

# The modules that other folders may import.
__all__ = ["cancelling", "threads", "workers"]
