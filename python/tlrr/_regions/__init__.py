"""The steps of the default for very many samples or clusters."""
