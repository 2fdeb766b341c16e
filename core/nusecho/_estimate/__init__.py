"""What the data must tell before a solver runs: the noise, the indirect phases, and the order of the columns."""

# The modules that other folders may import.
__all__ = ["columns", "indirect_phases", "mirrored_rows", "noise", "thinning"]
