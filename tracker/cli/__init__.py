"""The kods command: one module for each subcommand."""
