"""Running a job over a corpus: its features, its workers, and resuming after a stop."""
