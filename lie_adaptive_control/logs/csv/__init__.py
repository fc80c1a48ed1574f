"""Tables of text, as people and their tools write them."""
