"""The hsmm-fst command."""
