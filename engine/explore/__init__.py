"""Options for someone who must choose a plan: trade-offs, alternatives and edits by hand."""
