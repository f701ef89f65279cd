"""Statistics, link metrics and the result file."""
