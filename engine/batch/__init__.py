"""One question asked of many maps, k and tolerances, with each answer saved as it comes."""
