"""The studies behind the tables and figures in docs/: `python -m experiments --help`."""
