"""What keeps the bench safe between runs, and after a crash or a restore."""
