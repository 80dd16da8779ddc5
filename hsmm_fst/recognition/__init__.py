"""Decoding whole corpora."""
