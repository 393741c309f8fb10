"""Going back: a track is a function of what is stored, so it can be run again from any checkpoint."""
