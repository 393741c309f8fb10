"""The orbit of record: smoothed over the past, predicted beyond it, and checked against the real-time one."""
