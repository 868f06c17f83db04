"""The sleep stager and its bundled models."""
