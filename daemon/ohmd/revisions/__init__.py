"""Evaluates stored runs again: replay, revision, preview and recall."""
