"""A voice is built: from recordings and labels to trained HSMMs, and on to a voice."""
