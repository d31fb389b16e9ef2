"""The calibration of thermometers by comparison with a reference in a bath."""
