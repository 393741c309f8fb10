"""The orbits of neighbours that are not tracked, from their files."""
