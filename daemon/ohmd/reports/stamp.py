"""Stamps the marks on a finished PDF, where no template can reach them, and reads its text."""

import io
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pypdf import PdfReader

# Each page of it is laid over one of the certificate's. The text is in the page's foreground, so
# that it has no tags which would clash with those of the page below.
STAMP = """
#let data = json(bytes(sys.inputs.stamp))
#set document(date: datetime(year: 2000, month: 1, day: 1))
#let alarm = rgb("#b3261e")
#for (width, height) in data.sizes {
  let words = box(fill: white, outset: 3pt, text(9pt, fill: alarm, weight: "bold", data.words))
  let stamp = place(top + center, dy: 7mm, pad(x: 3mm, words))
  page(width: width * 1pt, height: height * 1pt, fill: none, foreground: stamp, [])
}
#if data.unexplained.len() > 0 {
  page(paper: "a4", foreground: place(top + left, pad(x: 19mm, y: 7mm, {
    par(text(9pt, fill: alarm, weight: "bold", data.words))
    par(strong(data.title))
    for (word, meaning) in data.unexplained { par[#strong(word) \\ #meaning] }
  })), [])
}
"""


def _opened(pdf: bytes) -> "PdfReader":
    from pypdf import PdfReader  # It is an extra, and a DCC is made without it.

    return PdfReader(io.BytesIO(pdf))


def page_sizes(pdf: bytes) -> list[tuple[float, float]]:
    """Return the width and the height of each page in points, as it is trimmed."""
    boxes = (page.trimbox for page in _opened(pdf).pages)
    return [(float(box.width), float(box.height)) for box in boxes]


def stamped(pdf: bytes, stamp: bytes) -> bytes:
    """Lay each page of the stamp over one of the PDF. Further pages of the stamp are appended."""
    from pypdf import PdfWriter

    writer = PdfWriter(clone_from=_opened(pdf), keep_initial_header=True)
    overlays = list(_opened(stamp).pages)
    for page in writer.pages:
        page.merge_translated_page(overlays.pop(0), page.trimbox.left, page.trimbox.bottom)
        page.compress_content_streams()
    for further in overlays:
        writer.add_page(further)
    writer.write(written := io.BytesIO())
    return written.getvalue()


def lacking(pdf: bytes, texts: Iterable[str]) -> list[str]:
    """Return those of the texts that the PDF does not print."""
    printed = _plain("".join(page.extract_text() for page in _opened(pdf).pages))
    return [text for text in texts if _plain(text) not in printed]


def _plain(text: str) -> str:
    """A template may break lines, hyphenate words, and set text in capitals."""
    letters = unicodedata.normalize("NFKC", text).casefold().replace("\xad", "")
    return "".join(letters.split())
