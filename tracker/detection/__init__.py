"""Finding burns, station faults and set-up mistakes in what a fit leaves, by comparing hypotheses."""
