"""Tables of results, and a writer for each format."""
