"""Rays against solids."""
