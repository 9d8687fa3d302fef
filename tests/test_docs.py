"""The manual and the notebooks. Where a test finds them out of date, `make refresh-docs` writes them anew."""

import inspect
import json
import re
import shlex
import shutil

import pytest
import typer

from docs.tools import ROOT, reference, tutorial
from netspot.cli.main import application
from tests.test_docstrings import PUBLIC

PAGES = [ROOT / "README.md", ROOT / "notebooks/README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
EXAMPLE = re.compile(r"```(python|sh)\n(.*?)```", re.DOTALL)
CODE_BLOCK = re.compile(r"```.*?```", re.DOTALL)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def name_of(path):
    return str(path.relative_to(ROOT))


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    return tutorial.example_town(tmp_path_factory.mktemp("manual"))


@pytest.fixture
def example_town(generated, tmp_path):
    return shutil.copytree(generated, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(read(page))], ids=name_of)
def test_examples_run(cli, example_town, page):
    names = {}
    for language, code in EXAMPLE.findall(read(page)):
        if language == "python":
            exec(code, names)
        for command in re.findall(r"^netspot (.*)", code.replace("\\\n", " "), re.MULTILINE):
            run = cli(*shlex.split(command, comments=True))
            assert run.exit_code == 0, f"{command}: {run.stderr}"


def test_the_tutorial_shows_what_its_commands_print(example_town):
    page = read(tutorial.PAGE)
    assert len(tutorial.TRANSCRIPT.findall(page)) == page.count("```console") > 0
    assert page == tutorial.tutorial_page(example_town), "Run make refresh-docs."


def test_what_the_tutorial_quotes_is_in_the_output_above():
    """The explanations are not refreshed with the output, so they quote it, and this holds them to it."""
    parts = tutorial.TRANSCRIPT.split(read(tutorial.PAGE))
    quotes = [
        (quote, " ".join(output.split()))
        for output, prose in zip(parts[2::3], parts[3::3], strict=True)
        for quote in re.findall(r"“(.*?)”", prose)
    ]
    assert quotes
    assert [quote for quote, output in quotes if quote not in output] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere_in_the_clone(page):
    for path, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert target.resolve().is_relative_to(ROOT), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", CODE_BLOCK.sub("", read(target)), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_page_and_notebook_is_listed():
    assert [page for page in PAGES[1:] if f"]({name_of(page)})" not in read("README.md")] == []
    assert [path for path in NOTEBOOKS if f"]({path.name})" not in read("notebooks/README.md")] == []


def test_the_readme_asks_the_questions_by_which_the_help_groups_its_commands():
    commands = typer.main.get_command(application()).commands
    asked = re.findall(r"^# ([^:\n]*):.*\nnetspot (\w+)", read("README.md"), re.MULTILINE)
    assert len(dict(asked)) == 4
    assert asked == [(commands[name].rich_help_panel, name) for _, name in asked]


def options_of(command):
    for parameter in command.params:
        yield from (name for name in (*parameter.opts, *parameter.secondary_opts) if name.startswith("--"))
    for part in getattr(command, "commands", {}).values():
        yield from options_of(part)


def test_the_reference_is_current_and_has_every_option_and_public_name():
    page = read(reference.PAGE)
    assert page == reference.reference_page(), "Run make refresh-docs."
    assert set(FLAG.findall(page)) - {"--help"} == set(options_of(typer.main.get_command(application())))
    for name in PUBLIC:
        assert ".".join(name.split(".")[-2:]) + "`" in page


@pytest.mark.parametrize("page", ["guide", "recipes", "python", "tutorial", "inputs", "streets", "traffic"])
def test_the_guides_name_no_option_that_is_gone(page):
    of_other_programs = {"--help", "--data"}
    assert set(FLAG.findall(read(f"docs/{page}.md"))) - of_other_programs <= set(
        options_of(typer.main.get_command(application()))
    )


def test_the_docstrings_cite_pages_that_exist_and_works_in_the_bibliography():
    docstrings = "\n".join(inspect.getdoc(value) for value in PUBLIC.values())
    pages, works = re.findall(r"docs/[\w-]+\.md", docstrings), re.findall(r"https://doi\.org/\S+", docstrings)
    assert pages
    assert works
    assert [page for page in pages if not (ROOT / page).exists()] == []
    assert [work for work in works if f"<{work}>" not in read("docs/bibliography.md")] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name_of)
def test_a_notebook_is_stored_with_its_outputs_and_is_small(path):
    text = read(path)
    cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1)), "Run make refresh-notebooks."
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output["output_type"] == "error" or output.get("name") == "stderr" for output in outputs)
    assert not re.search(r"site-packages|[\s'\"(]/(tmp|home|root|Users|work|var)/", text)
    assert len(text) < 400_000
