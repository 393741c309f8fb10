"""Observations that are known only modulo some length: ranges, which the orbit resolves, and phase delays."""
