"""Cuts a study into batches, runs them on threads or a cluster, stops and resumes."""
