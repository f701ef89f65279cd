"""Turns the model into the kernel's arrays. The origin moves to a terminal before any rounding."""
