"""Remake the pictures in this folder from the demo data: python -m docs.images.screenshots"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

from parborist import scan
from parborist.demo import SEED, write_demo
from tests.browser import chromium
from tests.web.server import serving


def save(tab, name, last):
    """The page from its top to just below the element `last`, in few colours."""
    box = tab.locator(last).first.bounding_box()
    clip = {"x": 0, "y": 0, "width": tab.viewport_size["width"]}
    shot = tab.screenshot(full_page=True, clip={**clip, "height": box["y"] + box["height"] + 10})
    picture = Image.open(io.BytesIO(shot)).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(
        Path(__file__).with_name(name), optimize=True
    )


def main():
    with tempfile.TemporaryDirectory() as name, chromium(sys.exit) as browser:
        folder = Path(name)
        checkins = write_demo(folder / "demo")
        scan(checkins, seeds=[SEED], out=folder / "report.html")
        tab = browser.new_page(viewport={"width": 960, "height": 1200})
        tab.goto((folder / "report.html").as_uri())
        save(tab, "report.png", ".card >> nth=1")

        tab.set_viewport_size({"width": 1060, "height": 1200})
        with serving(folder, checkins) as server:
            tab.goto(server.at("/secrets"))
            tab.select_option("#column", label="kind")
            tab.get_by_role("radio", name="Clinic").check()
            tab.wait_for_selector(".count")
            save(tab, "web.png", "#builder")


if __name__ == "__main__":
    main()
