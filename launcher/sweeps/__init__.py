"""Many runs of one scenario: what to run, where to run it, and what came of it."""
