"""Files of observations in any format, and checks of what they hold."""
