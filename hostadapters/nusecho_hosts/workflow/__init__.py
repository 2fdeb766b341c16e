"""One run of `process`, from a request to its files: `run` has the outline, `api` offers it to Python, and
`batch` does it for many experiments.
"""

# The modules that other folders may import.
__all__ = ["api", "batch", "keywords", "ledger", "preview", "request", "run", "uniform"]
