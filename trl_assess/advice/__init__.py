"""From a fit to a catch limit."""
