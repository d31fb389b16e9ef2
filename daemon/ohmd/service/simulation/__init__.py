"""Puts the simulator behind a station file."""
