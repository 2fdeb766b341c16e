"""The two errors that nusecho raises on purpose, and the logger for its warnings and notices."""

import logging

log = logging.getLogger("nusecho")


class InputError(ValueError):
    """Input or usage that cannot work. The message says what was found, what was expected and what to try."""


class PluginError(RuntimeError):
    """A plugin broke its contract. The message names the plugin."""
