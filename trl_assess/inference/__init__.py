"""Derivatives, optimisation and the judgement of convergence, for any model."""
