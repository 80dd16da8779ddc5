"""Error rates, significance and weight tuning."""
