"""The parts of scripts/benchmark.py. docs/performance.md gives the method."""
