"""What the formats share: quadratures, loops, turns, TPPI, which FIDs are measurements, and tests of the rows."""

# The modules that other folders may import.
__all__ = [
    "binary",
    "dataset",
    "gaps",
    "loops",
    "quadrature",
    "recorded",
    "row_tests",
    "sizes",
    "strong_lines",
    "tppi",
    "turns",
]
