"""How far to trust a result: trials on held-out samples, the verdict for each range, the detection limit, and the
calibration of the error bars.
"""

# The modules that other folders may import.
__all__ = ["calibration", "detection", "held_out", "self_check", "strip_errors", "verdict"]
