"""The NMRPipe format and the filter. Private: users reach it through `nusecho pipe` and `glue`."""
