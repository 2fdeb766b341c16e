"""A related experiment: reading it for the engine, and finding where the result contradicts it."""
