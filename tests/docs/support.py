"""The manual's pages, and their tables as numbers."""

import re
from itertools import pairwise

from tests.support import ROOT

PAGES = {path.name: path.read_text() for path in (ROOT / "docs").glob("*.md")}
README = (ROOT / "README.md").read_text()


def section(page, heading):
    return re.search(rf"(?ms)^#+ {re.escape(heading)}\n(.*?)(?=^## |\Z)", PAGES[page])[1]


def rows(page, heading, which=0):
    """Of a table below that heading, by column. An empty first cell is the one above it."""
    lines = re.findall(r"(?m)(?:^\|.*\n)+", section(page, heading))[which].splitlines()
    columns, _, *body = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    for above, cells in pairwise(body):
        cells[0] = cells[0] or above[0]
    return [dict(zip(columns, cells, strict=True)) for cells in body]


def numbers(cell):
    return [float(word.replace(",", "")) for word in re.findall(r"\d[\d,]*\.?\d*", cell)]


def column(table, name, starts=""):
    """The first number of each cell, in the rows whose first cell starts so."""
    return [numbers(row[name])[0] for row in table if row[name] and next(iter(row.values())).startswith(starts)]
