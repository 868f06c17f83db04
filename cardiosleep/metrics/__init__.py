"""Agreement measures and scorers."""
