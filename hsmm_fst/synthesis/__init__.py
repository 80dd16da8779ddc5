"""A voice speaks: its files, parameter generation and the vocoder."""
