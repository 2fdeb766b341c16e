"""Following an acquisition while it runs: reading files that are still being written, judging the samples so far,
and deciding when they are enough. `follow` has the outline.
"""

# The modules that other folders may import.
__all__ = ["follow", "looks", "page"]
