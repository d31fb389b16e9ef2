"""Runs a station's jobs and orders on the simulator, to try them before the real bench does."""
