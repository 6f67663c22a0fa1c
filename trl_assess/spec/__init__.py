"""Run specifications: reading TOML, applying overrides, and validating the result."""
