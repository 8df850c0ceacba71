"""Tables as people and spreadsheets save them. Positions, edge lists, traces and flows are all read through here."""
