"""Utterances, the layouts that hold them, and their validation."""
