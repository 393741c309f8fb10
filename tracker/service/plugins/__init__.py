"""Loading plugins, and running them where they cannot harm tracking."""
