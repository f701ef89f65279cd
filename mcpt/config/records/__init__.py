"""Axes whose rows come from random draws, a weather record or a track."""
