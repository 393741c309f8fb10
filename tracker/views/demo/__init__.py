"""A real daemon that tracks a simulated satellite, with a commentary."""
