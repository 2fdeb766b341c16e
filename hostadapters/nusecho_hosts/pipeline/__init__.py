"""From a recorded experiment to a finished spectrum: what `nusecho process` does. Private."""
