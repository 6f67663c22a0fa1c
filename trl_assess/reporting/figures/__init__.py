"""Figures: results described as charts, and charts drawn as PNG and SVG."""
