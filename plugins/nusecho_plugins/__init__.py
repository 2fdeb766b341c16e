"""The built-in plugins. They load through entry points like any other; select them by name."""
