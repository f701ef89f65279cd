"""Integrators: each builds and scores the paths of one stratum, for one wave."""
