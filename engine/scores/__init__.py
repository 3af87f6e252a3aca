"""Scores of plans, computed for a whole ensemble at once, and their sampling intervals."""
