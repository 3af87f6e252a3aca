"""Each peer, set up as well as we know how. They come with the `benchmark` extra."""
