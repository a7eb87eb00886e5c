"""What a model says about the data and about its own dynamics."""
