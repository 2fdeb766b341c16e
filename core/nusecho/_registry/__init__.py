"""The installed plugins, and the settings that choose among them."""
