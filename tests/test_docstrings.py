"""What `help()` shows for every public function, class and method."""

import doctest
import inspect
import re

import pytest

import data_fetch
import netspot
import planar
from data_fetch._events import SOURCES
from netspot.options import READING
from tests.data_fetch.conftest import server  # noqa: F401
from tests.data_fetch.service import SOCRATA


def public_callables():
    for module in (netspot, netspot.synthetic, planar, data_fetch):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value
                for member, method in vars(value).items() if inspect.isclass(value) else ():
                    if inspect.isfunction(method) and not member.startswith("_"):
                        yield f"{module.__name__}.{name}.{member}", method


PUBLIC = dict(public_callables())


def sections(name):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(PUBLIC[name]), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def parameters_of(function):
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            yield from (option.name for option in READING) if name == "reading" else [f"**{name}"]
        elif name != "self":
            yield name


@pytest.mark.parametrize("name", PUBLIC)
def test_help_has_every_section(name):
    needed = {"Examples", "References"} if inspect.isclass(PUBLIC[name]) else {"Returns", "Examples", "References"}
    assert needed <= {title for title, text in sections(name).items() if text.strip()}


@pytest.mark.parametrize("name", [name for name in PUBLIC if not inspect.isclass(PUBLIC[name])])
def test_each_parameter_is_explained_by_itself(name):
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n((?: +.*\n)+)", sections(name).get("Parameters", ""), re.MULTILINE)
    assert [parameter for parameter, _ in entries] == list(parameters_of(PUBLIC[name]))
    for parameter, text in entries:
        assert len(text.split()) >= 4, parameter
        assert not re.search(r"\b(as (in|for)|see) `[\w.]+`", " ".join(text.split()), re.IGNORECASE), parameter


@pytest.fixture
def local_services(server, monkeypatch):  # noqa: F811
    """Answer for every named source and every place on loopback."""
    for source in SOURCES:
        monkeypatch.setitem(SOURCES, source, (server.url + SOCRATA, "day"))
    server.answers["/search"] = lambda _: server.RequestHandlerClass.answer(None, "/search", {"q": "Town"})


@pytest.mark.filterwarnings("ignore:.* was taken to be")
@pytest.mark.parametrize("name", PUBLIC)
def test_examples_run_by_themselves_and_print_what_they_show(name, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = sections(name)["Examples"]
    if name.startswith("data_fetch"):
        assert "://" not in text
        request.getfixturevalue("local_services")
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert examples.examples
    assert not any(example.options.get(doctest.SKIP) for example in examples.examples)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0
