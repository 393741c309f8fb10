"""Observations in, products out. The daemon, replay and the tests all run this code."""
