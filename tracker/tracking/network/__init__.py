"""The network as a whole: what calibrators and direct measurements show of its stations, for every track to use."""
