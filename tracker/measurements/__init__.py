"""Observations, and the models that predict them."""
