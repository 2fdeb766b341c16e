"""TopSpin: the scripts, their installer, and the program that they start. Private."""
