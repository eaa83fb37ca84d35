"""Which sensors to believe: the tests that run each cycle, and the verdicts, which are rare."""
