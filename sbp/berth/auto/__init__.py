"""Our search for the shortest wharf. `search` puts the parts together."""
