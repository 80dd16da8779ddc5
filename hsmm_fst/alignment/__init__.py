"""Forced alignment: times for transcripts, their quality, and N-best rescoring."""
