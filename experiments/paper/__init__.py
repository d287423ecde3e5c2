"""The paper's tables and figures, and a verdict on each of its claims: `python -m experiments.paper`."""
