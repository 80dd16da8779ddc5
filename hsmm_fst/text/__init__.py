"""From written text to words and phones."""
