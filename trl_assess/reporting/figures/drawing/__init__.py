"""All that depends on matplotlib. Only `render` imports it."""
