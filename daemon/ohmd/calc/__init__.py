"""Around the engine: a user's formulas and budget files in, the resistance results out."""
