"""From a file or a frame to validated data."""
