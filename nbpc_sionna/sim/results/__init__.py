"""Results: counts, their files, and figures."""
