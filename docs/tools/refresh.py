"""Write anew all that the manual takes from running netspot: the reference, the tutorial, pictures and outputs."""

import argparse
import base64
import io
import shutil
import threading
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from PIL import Image
from playwright.sync_api import sync_playwright

from docs.tools import ROOT, reference, tutorial
from netspot.app.serving import listening

# Each picture shows the report in one of the tutorial's result folders.
_PICTURES = {"tutorial-hotspots.png": "beyond-traffic", "tutorial-report.png": "worst-places"}
_WINDOW = {"width": 1280, "height": 900}
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def refresh_reference() -> None:
    """Write docs/reference.md."""
    reference.PAGE.write_text(reference.reference_page(), encoding="utf-8")


def refresh_tutorial() -> None:
    """Write the tutorial's output, and take its pictures with Chromium."""
    with TemporaryDirectory() as scratch:
        town = tutorial.example_town(Path(scratch))
        tutorial.PAGE.write_text(tutorial.tutorial_page(town), encoding="utf-8")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_OFFLINE)
            page = browser.new_page(viewport=_WINDOW, offline=True)
            for picture, folder in _PICTURES.items():
                page.goto((town / folder / "report.html").as_uri(), wait_until="networkidle")
                last_switch = page.get_by_label("Basemap").bounding_box()
                down_to_it = {"x": 0, "y": 0, "width": _WINDOW["width"], "height": last_switch["y"] + 32}
                (ROOT / "docs" / picture).write_bytes(_smaller(page.screenshot(full_page=True, clip=down_to_it)))


def refresh_app() -> None:
    """Take the picture of the app, with a question about the example town."""
    with listening() as served, sync_playwright() as playwright:
        server = threading.Thread(target=served.run)
        server.start()
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_OFFLINE)
            page = browser.new_page(viewport=_WINDOW | {"height": 820})
            page.goto(served.address)
            for name in ("Try the example town", "Next: ask", "severity"):
                page.get_by_role("button", name=name).click()
            for value in ("serious", "fatal"):
                page.get_by_role("checkbox", name=value).check()
            for label, text in {"From": "2020", "To": "2023", "What to call the events": "severe crashes"}.items():
                page.get_by_label(label, exact=True).fill(text)
            page.get_by_label("Feet and miles").check()
            (ROOT / "docs" / "app.png").write_bytes(_smaller(page.screenshot()))
        finally:
            served.stop()
            server.join()


def refresh_notebooks() -> None:
    """Run each notebook, and store its outputs."""
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
        with TemporaryDirectory() as scratch:
            NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(cwd=scratch)
        notebook.metadata = nbformat.from_dict(metadata)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                _trim_outputs(cell)
        nbformat.write(notebook, path)


def _trim_outputs(cell: nbformat.NotebookNode) -> None:
    """Drop what works only in a running notebook, such as progress bars and web maps, and shrink the pictures."""
    if "live" in cell.metadata.get("tags", []):
        cell.outputs = []
    for output in cell.outputs:
        if picture := output.get("data", {}).get("image/png"):
            output.data["image/png"] = base64.b64encode(_smaller(base64.b64decode(picture))).decode()


def _smaller(png: bytes) -> bytes:
    """Return a picture in 256 colors, which takes about a third of the space."""
    packed, picture = io.BytesIO(), Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(packed, "PNG", optimize=True)
    return packed.getvalue()


if __name__ == "__main__":
    parts = {
        "reference": refresh_reference,
        "tutorial": refresh_tutorial,
        "app": refresh_app,
        "notebooks": refresh_notebooks,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name, refresh in parts.items():
        if only in (None, name):
            print(f"Refreshing the {name}", flush=True)
            refresh()
