"""The sliding batch: its window, how it is solved, and one refresh of it."""
