"""The settings, in the units and under the names that users write."""
