"""How many clusters there are, and where the unnamed ones lie."""
