"""Earlier instances: their sets, their labels, and matching their names."""
