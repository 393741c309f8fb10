"""The Gram-Schmidt batch and the Kalman filter."""
