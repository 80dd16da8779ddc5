"""One thin module per command. Each defines `command` and imports heavy modules lazily."""
