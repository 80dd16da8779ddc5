"""Speech recognition and forced alignment with explicit state durations."""
