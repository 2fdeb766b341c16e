"""JEOL's .jdf files, as Delta writes them."""

# The modules that other folders may import.
__all__ = ["reader"]
