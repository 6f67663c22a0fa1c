"""Bayesian fitting with emcee, for any model: sampling until converged, and saying when not."""
