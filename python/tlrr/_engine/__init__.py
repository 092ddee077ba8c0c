"""The default method, one file for each step. Start at `fit`; docs/method.md gives the formulas."""
