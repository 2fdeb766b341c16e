"""Varian and Agilent VnmrJ: reading a .fid folder with its stored processing."""

# The modules that other folders may import.
__all__ = ["procpar", "reader"]
