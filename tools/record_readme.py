"""Records the pictures of the README and the manual in a real JupyterLab: python -m tools.record_readme

It needs Chromium on PATH, and Pillow. The session is private, so each recording has other noise.
"""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Locator, expect

from tests.browser.lab import open_lab

IMAGES = Path(__file__).parent.parent / "docs" / "images"
MOST_FRAMES, FRAME_MILLISECONDS, HOLD_MILLISECONDS = 16, 350, 1500

SETUP = """\
%load_ext wpinq_lab
import wpinq_lab as wl
edges = wl.Session().protect_graph(wl.datasets.sample(), budget=2)"""
QUERY = """\
%%wpinq
walks = edges.join(edges, lambda x: x.dst, lambda y: y.src, lambda x, y: (x.src, x.dst, y.dst))
paths = walks.where(lambda p: p[0] != p[2])
closed = paths.select(lambda p: (p[1], p[2], p[0])).intersect(paths)
closed.select(lambda p: "triangle")"""
RUN = "run = wl.synthesize(wl.measure_graph(edges, spend=1.4), seed=0)"


def photograph(element: Locator) -> Image.Image:
    return Image.open(io.BytesIO(element.screenshot())).convert("RGB")


def replay(output: Locator) -> list[Image.Image]:
    """The ended run at places spread along its slider, and cut off below that."""
    trace, slider, frames = output.locator(".wl-trace"), output.get_by_label("Go back through the run"), []
    last = int(slider.get_attribute("max"))
    for place in sorted({round(last * frame / (MOST_FRAMES - 1)) for frame in range(MOST_FRAMES)}):
        slider.fill(str(place))
        slider.blur()
        frame, top, bar = photograph(trace), trace.bounding_box()["y"], slider.bounding_box()
        frames.append(frame.crop((0, 0, frame.width, round(bar["y"] + bar["height"] + 8 - top))))
    return frames


def save_animation(frames: list[Image.Image], path: Path) -> None:
    """With one size and one palette, a frame stores only what has changed."""
    width, height = frames[0].width, max(frame.height for frame in frames)
    sheet = Image.new("RGB", (width, height * len(frames)), "white")
    for index, frame in enumerate(frames):
        sheet.paste(frame, (0, index * height))
    sheet = sheet.quantize(128, dither=Image.Dither.NONE)
    first, *rest = (sheet.crop((0, top, width, top + height)) for top in range(0, sheet.height, height))
    durations = [HOLD_MILLISECONDS, *[FRAME_MILLISECONDS] * (len(rest) - 1), 2 * HOLD_MILLISECONDS]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as home, open_lab(Path(home)) as lab:
        lab.page.set_viewport_size({"width": 1100, "height": 1400})
        lab.create("readme.ipynb", SETUP, QUERY, RUN)
        lab.run(0)
        lab.run(1).get_by_role("button", name="join").click()
        photograph(lab.cell(1)).save(IMAGES / "dataflow.png", optimize=True)
        output = lab.run(2)
        expect(output.locator(".wl-status")).to_contain_text("Finished")
        save_animation(replay(output), IMAGES / "run.gif")


if __name__ == "__main__":
    main()
