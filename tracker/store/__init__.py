"""The SQLite file that holds what the daemon must not lose."""
