"""A run: plans scored against one ensemble, with all that is needed to repeat it."""
