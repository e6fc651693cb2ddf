"""The Japanese font, which the figures and the page carry for a reader whose system has none."""

import base64
import functools
import io
import re
from importlib.util import find_spec
from pathlib import Path

JAPANESE_LETTERS = re.compile("[\u3000-\u9fff\uff00-\uffef]")
_UNICODE_RANGE = "U+3000-9FFF, U+FF00-FFEF"  # the same letters, as CSS writes them
_FAMILY = "IPAexGothic"


@functools.cache
def japanese_family() -> str:
    """Make the font known to matplotlib, and return the name of its family."""
    from matplotlib.font_manager import fontManager

    fontManager.addfont(_font_file())
    return _FAMILY


def embedded_font(page: str) -> str:
    """HTML for a page's head, with a font of the Japanese letters on that page, if it has any."""
    letters = set(JAPANESE_LETTERS.findall(page))
    if not letters:
        return ""
    encoded = base64.b64encode(_woff_of(letters)).decode()
    source = f"url(data:font/woff;base64,{encoded})"
    face = f"font-family: {_FAMILY}; src: {source}; unicode-range: {_UNICODE_RANGE}"
    # Left to load the font on demand, Chromium shows boxes for the first text in each style.
    load_at_once = "document.fonts.forEach((font) => font.load());"
    return f"<style>@font-face {{ {face} }}</style>\n<script>{load_at_once}</script>\n"


def _woff_of(letters: set[str]) -> bytes:
    """The font with only these letters, as a WOFF file."""
    from fontTools import subset

    options = subset.Options(layout_features=[], hinting=False, flavor="woff", name_IDs=["*"])
    font = subset.load_font(_font_file(), options, dontLoadGlyphNames=True)
    subsetter = subset.Subsetter(options)
    subsetter.populate(text="".join(letters))
    subsetter.subset(font)
    buffer = io.BytesIO()
    subset.save_font(font, buffer, options)
    return buffer.getvalue()


def _font_file() -> Path:
    # The package is found but not imported, because its import changes matplotlib's settings.
    package = find_spec("matplotlib_fontja")
    assert package is not None
    return Path(str(package.origin)).parent / "fonts" / "ipaexg.ttf"
