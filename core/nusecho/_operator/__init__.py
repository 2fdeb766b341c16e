"""The operator that maps a spectrum to the measured numbers: a factor for each axis, their Kronecker product, and
its Gram matrix along one axis.
"""

# The modules that other folders may import.
__all__ = ["operator", "zero_filled"]
