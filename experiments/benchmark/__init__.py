"""Speed beside the first release and Sionna, for docs/speed.md: `python -m experiments.benchmark --help`."""
