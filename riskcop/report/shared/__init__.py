"""The parts that every kind of page uses."""
