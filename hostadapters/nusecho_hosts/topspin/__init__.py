"""TopSpin: the scripts, their installer, and the program that they start."""

# The modules that other folders may import.
__all__ = ["install", "plan"]
