"""A certificate as a Digital Calibration Certificate (DCC), which is XML for programs."""
