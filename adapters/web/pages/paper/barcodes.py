"""An order's id in Code 128, for a scanner that types what it reads."""

from urllib.parse import quote

from markupsafe import Markup
from pystrich.code128 import Code128Encoder

_ESCAPE = "%%"
# The width of the narrowest bar: as we like it, and the least that an office printer and a hand scanner agree on.
_MODULE_MM = 0.34
_LEAST_MODULE_MM = 0.19
# What A4 leaves between its margins. Letter is wider.
_ROOM_MM = 180
_HEIGHT_MM = 14
_QUIET_MODULES = 10


def scanned_text(order: str) -> str:
    """What the scanner types. It has no key for a character beyond ASCII, and `%%` must keep its one meaning."""
    if order.isascii() and order.isprintable() and not order.startswith(_ESCAPE):
        return order
    return _ESCAPE + quote(order, safe="")


def barcode_of(order: str) -> Markup | None:
    """An SVG element at its size on paper. None if its bars would be too fine to read."""
    code = Code128Encoder(scanned_text(order), {"show_label": False, "height": 1})
    modules = len(code.bars) + 2 * _QUIET_MODULES
    if modules * _LEAST_MODULE_MM > _ROOM_MM:
        return None
    frame = Markup(
        '<svg class="barcode" role="img" aria-label="Barcode of {order}" width="{width:.1f}mm" height="{height}mm"'
        ' viewBox="0 0 {modules} 1" preserveAspectRatio="none">{bars}</svg>'
    )
    width = min(_ROOM_MM, modules * _MODULE_MM)
    return frame.format(order=order, width=width, height=_HEIGHT_MM, modules=modules, bars=Markup(code.get_svg(1)))
