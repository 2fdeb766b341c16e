"""What a related spectrum tells of this one: it is brought to the axes of the data, aligned, and believed as far as
held-out samples bear it out.
"""

# The modules that other folders may import.
__all__ = ["belief", "matching", "symmetry", "use"]
