"""Forced alignment: times for transcripts, their quality, and pictures of them."""
