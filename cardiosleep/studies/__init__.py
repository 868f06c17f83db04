"""The published studies, one module each."""
