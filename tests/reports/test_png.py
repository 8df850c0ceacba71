from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from launcher.reports.png import encode


@pytest.mark.parametrize("shape", [(1, 1, 4), (7, 300, 4)])
def test_another_reader_finds_the_same_pixels_and_resolution(shape):
    pixels = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    written = encode(pixels, 200)
    Image.open(BytesIO(written)).verify()
    image = Image.open(BytesIO(written))
    assert np.array_equal(image, pixels)
    assert image.info["dpi"] == pytest.approx((200, 200), abs=0.01)
