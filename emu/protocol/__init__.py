"""Messages, their wire form, and the reservation of slots."""
