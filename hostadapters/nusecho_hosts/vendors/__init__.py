"""Readers of recorded experiments, and writers of Bruker folders. Private."""
