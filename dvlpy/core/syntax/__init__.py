"""Text to data with spans, and data to the core tree."""
