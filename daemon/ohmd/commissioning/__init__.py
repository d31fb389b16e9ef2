"""An instrument's first hour on a bench: what `ohmd commission` tries, and what it finds."""
