"""What a plugin is: the kinds, their options, the problem that a solver gets, and the contract that it is held to."""
