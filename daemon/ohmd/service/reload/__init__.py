"""Takes up a changed station file while the daemon runs."""
