"""Statistics, updates, clustering and the stage schedule."""
