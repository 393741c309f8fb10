"""What waits in front of a track, and what is done with time tags that cannot be right."""
