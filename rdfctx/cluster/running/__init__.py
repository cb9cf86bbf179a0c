"""The run as a whole: its workers, rounds, journal and results."""
