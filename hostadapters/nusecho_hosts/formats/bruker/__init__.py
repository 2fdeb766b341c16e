"""Bruker TopSpin: reading an EXPNO with its stored processing, and writing a PROCNO (`pdata`) or an EXPNO (`ser`)."""

# The modules that other folders may import.
__all__ = ["acquisition", "axes", "folder", "jcamp", "new_folder", "pdata", "program", "reader", "ser"]
