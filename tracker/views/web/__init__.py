"""The live page: a read-only view of a daemon, served by a process of its own."""
