"""What the estimates mean to an operator: observability, events, the box and alarms."""
