"""Strata, rounds, the guide, stopping and statistics: how a point's photons are spent and judged."""
