"""The schedulers, and the interface that they share."""
