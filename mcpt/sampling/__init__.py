"""Decides what the kernel traces next, and turns its sums into estimates with errors."""
