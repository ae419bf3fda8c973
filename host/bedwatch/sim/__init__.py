"""A simulated sleeper, models of the sensors, and the ways to run firmware without a board."""
