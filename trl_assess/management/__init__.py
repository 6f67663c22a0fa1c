"""Projections and closed-loop trials of management procedures, for any back-end."""
