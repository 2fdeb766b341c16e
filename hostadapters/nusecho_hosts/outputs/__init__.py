"""What `nusecho process` can write. Private."""
