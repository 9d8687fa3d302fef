"""Sphinx's settings for `make docs`. The site mirrors the repository, so that a link works in both."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import netspot
from docs.tools.reference import reference_page

project, release = "netspot", netspot.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.rst", "notebooks/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]

myst_heading_anchors = 4
nb_execution_mode = "off"
smartquotes = False

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
napoleon_use_rtype = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"netspot {release}"
html_show_copyright = html_copy_source = False
# The summaries of search results are fetched, which a page opened from a file may not do.
html_show_search_summary = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the reference anew, and the navigation from the README's table of pages."""
    if name == "docs/reference":
        source[0] = reference_page()
    elif name == "notebooks/README":
        source[0] += _navigation("", re.findall(r"\]\(([\w-]+)\.ipynb\)", source[0]))
    elif name == root_doc:
        for caption, links in re.findall(r"^\| (.*?) \| (.*\]\(.*) \|$", source[0], re.MULTILINE):
            source[0] += _navigation(caption, re.findall(r"\]\(([\w/-]+)\.\w+\)", links))


def _navigation(caption: str, pages: list[str]) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}" if caption else "", "", *pages, "```\n"])


def _link_pages(app: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]) -> None:
    lines[:] = [re.sub(r"\bdocs/([\w-]+)\.md", r":doc:`/docs/\1`", line) for line in lines]


def _write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    """Connect the steps above."""
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", _link_pages)
    app.connect("build-finished", _write_index)
