"""From a path to an experiment: choosing its reader or writer, archives, and formats that are not read."""

# The modules that other folders may import.
__all__ = ["appending", "archive", "choosing", "finding", "foreign"]
