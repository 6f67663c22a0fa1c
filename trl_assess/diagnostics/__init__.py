"""Checks of a fitted model: a file for each, and `suite` to run them."""
