"""Figures from the folder of a run or a sweep."""
