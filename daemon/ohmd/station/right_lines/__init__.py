"""Finds the line that would be right, for each refusal of a station file."""
