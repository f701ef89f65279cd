"""Finds the mirrors and patches that connections go by. All of it steers the sampling, and adds no light."""
