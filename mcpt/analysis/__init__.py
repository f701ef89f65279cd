"""From judging a link to designing one: error rates, exposure, networks and the best setting."""
