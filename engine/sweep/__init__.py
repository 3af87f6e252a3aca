"""The tuned method: units are placed one at a time, and populations are brought in by degrees."""
