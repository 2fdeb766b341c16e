"""What the formats share: quadratures, loops, turns, TPPI, referencing, which FIDs are measured, and tests of rows."""

# The modules that other folders may import.
__all__ = [
    "binary",
    "dataset",
    "loops",
    "nuclei",
    "parameters",
    "plane_values",
    "quadrature",
    "recorded",
    "referencing",
    "row_tests",
    "sizes",
    "spectra",
    "strong_lines",
    "turns",
]
