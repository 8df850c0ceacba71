"""A wireless node as a state machine: its queue, its forwarding and its scheduler."""
