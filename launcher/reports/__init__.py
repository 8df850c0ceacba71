"""The page and the figures for the folder of a run or a sweep."""
