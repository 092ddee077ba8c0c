"""One module for each model in the default's weights.json. `bench/fit_weights.py` runs them."""
