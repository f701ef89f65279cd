"""Subpaths: stages that take a wave of photons from a terminal, event by event."""
