"""What all phase estimates share: a straight line through the phases of peaks, and the rule for when an estimate
replaces a given phase.
"""

# The modules that other folders may import.
__all__ = ["line_shapes", "peak_phases", "rule"]
