"""What every layer needs: errors, settings, safe output, progress and parallel work."""
