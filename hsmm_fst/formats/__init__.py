"""Codecs: one file format to a module."""
