"""Age-structured production models of long-lived stocks, by sex and length if wanted."""
