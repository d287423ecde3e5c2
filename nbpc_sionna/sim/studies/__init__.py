"""What to run: studies, their options, and the identity of a curve."""
