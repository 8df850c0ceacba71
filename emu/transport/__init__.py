"""How the coordinator reaches the nodes. The backends differ in this alone."""
