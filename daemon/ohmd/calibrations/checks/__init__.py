"""Check standards: their charts, their bad spells, and the long-term scatter that they show."""
