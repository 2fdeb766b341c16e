"""NMRPipe streams as the filters `pipe`, `expand` and `echo` see them: their layout, their samples, and the window
that a header records.
"""

# The modules that other folders may import.
__all__ = ["expand", "files", "layout", "phf", "request", "window"]
