"""Tables as people and spreadsheets save them: first a grid of cells, then a header and its rows."""
