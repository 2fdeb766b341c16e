"""The script that runs inside TopSpin, and its installer. The script starts the program in the folder `topspin`."""

# The modules that other folders may import.
__all__ = ["install"]
