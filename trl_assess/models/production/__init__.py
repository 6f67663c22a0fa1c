"""Production models: one biomass for each stock, fitted to catches and indices."""
