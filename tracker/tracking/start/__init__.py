"""What a track starts from: a first guess, or what is kept of an earlier orbit."""
