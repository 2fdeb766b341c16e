"""Running a job for a person: on threads or on a cluster, with a progress bar, to disk, and with its own messages."""

# The modules that other folders may import.
__all__ = ["blocks", "messages"]
