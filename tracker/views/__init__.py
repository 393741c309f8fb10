"""What operators look at: the terminal screens, the HTML report and the demo."""
