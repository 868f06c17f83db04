"""The work behind the command: one job on many files. It has no public names."""
