"""Strata, the pilot, allocation, stopping and statistics: how a point's photons are spent and judged."""
