"""The daemon: sockets, the store, metrics, systemd and plugins."""
