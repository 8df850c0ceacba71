"""How nodes move, and when that makes and breaks links. Times are whole nanoseconds from the first frame."""
