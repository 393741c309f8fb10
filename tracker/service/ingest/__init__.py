"""The way in: sockets, requests, and storing them before they are acknowledged."""
