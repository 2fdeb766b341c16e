"""Running a job for a person: here or on a cluster, with a progress bar, to disk, and with its own messages."""

# The modules that other folders may import.
__all__ = ["blocks", "messages"]
