"""The peak table of a finished spectrum, the heights at listed shifts, and the rates of a series."""

# The modules that other folders may import.
__all__ = ["artefacts", "columns", "kinds", "listed", "rates", "table", "writing"]
