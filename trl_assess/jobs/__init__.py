"""One function for each command: run it, and save what it made."""
