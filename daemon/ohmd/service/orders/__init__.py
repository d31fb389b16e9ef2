"""The orders that a daemon is working on, from their booking to their calibrations."""
