"""Knows each thing by its identity, its dated certificates, and what rests on it."""
