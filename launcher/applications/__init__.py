"""Real applications, each in the network namespace of its node."""
