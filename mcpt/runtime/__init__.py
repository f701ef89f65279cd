"""Cuts a sweep into tasks, runs them on threads or a cluster, saves, stops and resumes."""
