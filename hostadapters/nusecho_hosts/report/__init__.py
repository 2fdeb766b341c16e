"""The HTML report of a run, which is a viewer, and the index page of a batch. Their parts are in assets/."""

# The modules that other folders may import.
__all__ = ["index", "page", "templates"]
