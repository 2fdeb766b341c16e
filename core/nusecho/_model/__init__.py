"""The data model: an axis, a schedule, the compact interferogram that they describe, and the two errors."""
