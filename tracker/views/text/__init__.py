"""Results as plain text, for the commands that print them."""
