from io import BytesIO
from string import ascii_letters, digits

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.textpath import TextPath

from launcher.reports import font
from launcher.reports.canvas import house_style


@pytest.fixture(autouse=True)
def _house_style():
    with house_style():
        yield


@pytest.mark.parametrize("weight", ["normal", "bold"])
def test_the_small_font_keeps_outlines_kerning_and_ligatures(weight):
    words, figure = f"Time AVo, first offload: \N{MINUS SIGN}1% {ascii_letters} {digits}", Figure()
    text = figure.text(0, 0, words, weight=weight)
    whole = TextPath((0, 0), words, prop=text.get_fontproperties())
    font.use_small_font(figure)
    assert text.get_fontproperties().get_file()
    assert np.array_equal(TextPath((0, 0), words, prop=text.get_fontproperties()).vertices, whole.vertices)


@pytest.mark.parametrize("words", ["Süd", "датчик", r"$2\times10^3$"])
def test_other_letters_and_formulas_keep_the_whole_font(words):
    figure = Figure()
    text = figure.text(0, 0, words)
    font.use_small_font(figure)
    assert text.get_fontproperties().get_file() is None


def test_a_pdf_embeds_truetype_and_does_not_depend_on_the_temporary_files():
    written = set()
    for _ in range(4):
        font._small_copy.cache_clear()
        figure, file = Figure(), BytesIO()
        figure.text(0, 0, "normal")
        figure.text(0, 0.5, "bold", weight="bold")
        font.use_small_font(figure)
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
        written.add(file.getvalue())
    (pdf,) = written
    assert pdf.count(b"/FontFile2") == 2
