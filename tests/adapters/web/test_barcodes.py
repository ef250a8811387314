import io
from urllib.parse import unquote

import zxingcpp
from PIL import Image

from adapters.web.pages.paper.barcodes import barcode_of, scanned_text

ODD_IDS = ["A", "7", "9912", "99", "123", "12345a6789", "a/b c", "<b>\"x'&", "100%", "%41", "%%41", "Größe 5", "注文-1"]


def test_every_id_is_read_back_from_its_drawn_barcode(page):
    orders = [*ODD_IDS, *(f"{number:02}07" for number in range(95, 100)), "".join(map(chr, range(33, 100))), "x" * 80]
    page.set_content("".join(f"<p>{barcode_of(order)}</p>" for order in orders))
    page.add_style_tag(content="body { zoom: 3 }")
    page.set_viewport_size({"width": 2400, "height": 800})
    for order, drawn in zip(orders, page.locator(".barcode").all(), strict=True):
        (code,) = zxingcpp.read_barcodes(Image.open(io.BytesIO(drawn.screenshot())))
        assert code.format == zxingcpp.BarcodeFormat.Code128
        assert (unquote(code.text[2:]) if code.text.startswith("%%") else code.text) == order


def test_only_what_a_scanner_cannot_type_is_escaped():
    assert [scanned_text(order) for order in ("a/b c%", "%%41", "ö 1")] == ["a/b c%", "%%%25%2541", "%%%C3%B6%201"]


def test_an_id_too_long_to_scan_gets_no_barcode():
    assert barcode_of("x" * 81) is not None
    assert barcode_of("x" * 82) is None
