"""What run.sh calls."""
