"""Made-up and thinned-out data sets, and resampling trials. Private."""
