"""Writing safely: the gate that decides whether a path may be written, locks, temporary names, and the blocks of a
long run on disk.
"""
