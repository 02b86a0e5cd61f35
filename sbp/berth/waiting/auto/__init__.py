"""Our search for the least waiting. `search` puts the parts together."""
