"""Files become units and adjacency; plans come in and go out."""
