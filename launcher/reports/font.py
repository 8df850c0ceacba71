"""A small copy of the font, from which PDF files take their letters.

Matplotlib parses the whole font, of 6,000 glyphs, for each PDF. That takes longer than drawing the figure.
"""

from functools import cache
from pathlib import Path
from string import printable
from tempfile import NamedTemporaryFile
from typing import IO

from fontTools import subset  # type: ignore[import-untyped]
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

_LETTERS = frozenset(printable + "\N{MINUS SIGN}\N{HORIZONTAL ELLIPSIS}") - {"$"}
"""Without the dollar sign, which starts a formula."""


@cache
def _small_copy(path: str) -> IO[bytes]:
    """The file lasts as long as the process."""
    options = subset.Options(glyph_names=True, recommended_glyphs=True, layout_features=["liga"], legacy_kern=True)
    # For these letters the legacy `kern` table has the same pairs as GPOS, and it is far quicker to read.
    options.drop_tables += ["GPOS", "MATH", "FFTM"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text="".join(_LETTERS))
    # A PDF lists its fonts in the order of their paths, which the random part must not decide.
    file = NamedTemporaryFile(prefix=f"lvemu-{Path(path).name}-", suffix=".ttf")  # noqa: SIM115
    with subset.load_font(path, options) as font:
        subsetter.subset(font)
        font.save(file)
    file.flush()
    return file


def use_small_font(figure: Figure) -> None:
    """A figure with other letters, or with a formula such as a power of ten, keeps the whole font."""
    # A set, as an artist can have two parents.
    texts = {text for text in figure.findobj(Text) if text.get_text()}
    if all(_LETTERS.issuperset(text.get_text()) for text in texts):
        for text in texts:
            # A copy, as matplotlib keeps the original as a key of its caches.
            font = text.get_fontproperties().copy()
            font.set_file(_small_copy(findfont(text.get_fontproperties())).name)
            text.set_fontproperties(font)
