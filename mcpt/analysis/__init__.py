"""What follows from gains: frequency responses, link budgets, networks, fits and the search."""
