"""Sleep statistics and plots."""
