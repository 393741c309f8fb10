"""Work on whole data sets, outside the daemon: one batch fit, simulation and planning."""
