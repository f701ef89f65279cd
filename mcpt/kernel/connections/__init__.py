"""Ways to build paths and to score them, as stages over a wave of photons."""
