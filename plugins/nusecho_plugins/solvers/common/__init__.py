"""What several solvers share: the atoms and the falling threshold, and solving with the covariance of a prior."""

# The modules that other folders may import.
__all__ = ["base", "cholesky", "covariance", "oversampling", "smoothing", "typical"]
