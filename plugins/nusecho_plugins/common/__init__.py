"""What plugins of different kinds share: the bounds of their options, and the warning of an option without effect."""
