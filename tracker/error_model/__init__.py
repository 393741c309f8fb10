"""The errors of the observations: what they are, how they enter each link, and learning their sizes."""
