"""Adapters that bring nusecho to where people work: the command line, NMRPipe, TopSpin and nmrglue."""
