"""Turning estimates into the messages that are published."""
