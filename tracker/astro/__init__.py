"""Time scales, Earth orientation, frames, the Sun and Moon, and orbital elements."""
