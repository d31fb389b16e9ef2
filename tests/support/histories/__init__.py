"""Seeded years of a laboratory, played through ohmd's commands and judged by the hidden truth."""
