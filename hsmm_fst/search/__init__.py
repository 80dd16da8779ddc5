"""Compiled forward-backward and beam search."""
