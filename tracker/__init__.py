"""Real-time orbit determination of geostationary satellites."""
