"""Writing safely: the gate that decides whether a path may be written, locks, temporary names, and the blocks of a
long run on disk.
"""

# The modules that other folders may import.
__all__ = ["gate", "locks", "pieces", "scratch", "staging"]
