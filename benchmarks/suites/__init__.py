"""Each suite measures one problem on both sides and checks that the answers agree."""
