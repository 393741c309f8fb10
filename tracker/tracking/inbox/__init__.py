"""The way into a track: checking observations, queueing them, and testing time tags that look wrong."""
