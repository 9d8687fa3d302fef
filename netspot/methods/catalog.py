"""The one list of methods, which the commands, the exports and the common tests read. It imports nothing heavy."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netspot import options as shared
from netspot.errors import InputError
from netspot.methods.options import LISTING
from netspot.methods.prediction.options import CURRENCY
from netspot.options import Option
from netspot.results.options import PREVIOUS

if TYPE_CHECKING:
    from netspot.results.public import Result

Options = tuple[Option[Any], ...]


class OptionKind(StrEnum):
    """What an option takes, and so what a flag, a key in a file or a field in a form must offer."""

    SWITCH = "switch"
    WHOLE = "whole number"
    NUMBER = "number"
    SHARE = "share"  # 0.05 or 5%
    DISTANCE = "distance"  # meters, or with a unit
    FILE = "file"
    TEXTS = "texts"  # one or several
    TEXT = "text"

    @classmethod
    def of(cls, option: Option[Any]) -> "OptionKind":
        """Tell the kind from an option's default and from what the help calls its value."""
        if isinstance(option.default, bool):
            return cls.SWITCH
        if option.metavar in ("CONDITION", "PLACES") or option in (shared.KEEP, shared.WEIGHT, shared.COST):
            return cls.TEXTS
        kinds = {"N": cls.WHOLE, "LEVEL": cls.NUMBER, "LLR": cls.NUMBER, "SHARE": cls.SHARE, "FILE": cls.FILE}
        return cls.DISTANCE if option.metavar == shared.DISTANCE else kinds.get(option.metavar or "", cls.TEXT)


@dataclass(frozen=True, kw_only=True)
class Method:
    """An analysis that gives a `Result`.

    Attributes
    ----------
    command
        Its words on the command line, and its name in run.json.
    home, name
        The module of its function, and the function's name there and in its package.
    topic, question
        The group that it stands in, and what it answers, in plain words.
    summary, example
        Its help, and the arguments of a typical command.
    described_in
        The modules of its own options. Each `Option` there is one, and of two with one name the first.
    argument
        The one of its own options that the command takes as a third argument, and not as a flag.
    shared
        The shared options that its function takes, besides `threads`.
    reading
        The options for reading events that it takes and other methods may not.
    ignored
        Options that its command accepts for old scripts' sake, and that change nothing.
    tables, chart
        The further tables that it always exports, and the one among them that takes the place of a list.
    """

    command: str
    home: str
    name: str
    topic: str
    question: str
    summary: str
    example: str
    described_in: tuple[str, ...]
    argument: str | None = None
    shared: Options = ()
    reading: Options = ()
    ignored: Options = ()
    tables: tuple[str, ...] = ()
    chart: str | None = None

    @property
    def package(self) -> str:
        """The package that exports the function."""
        return self.home.partition(".")[0]

    @property
    def on_streets(self) -> bool:
        """Whether its function takes an overlay. Otherwise it takes the events, and the options for reading them."""
        return self.package == "netspot"

    @property
    def function(self) -> Callable[..., "Result"]:
        """The public function. Asking for it imports the method."""
        function: Callable[..., Result] = getattr(import_module(self.home), self.name)
        return function

    @property
    def options(self) -> Options:
        """The function's keywords, its own first, but for its data and `threads`."""
        described = (value for module in self.described_in for value in vars(import_module(module)).values())
        found: dict[str, Option[Any]] = {}
        for option in (*described, *self.shared):
            if isinstance(option, Option) and option.name not in ("overlay", "events"):
                found.setdefault(option.name, option)
        return tuple(found.values())


_ACT, _CHANCE, _PLANE = "Where to act first", "Where events concentrate beyond chance", "Without streets"
_LINKS, _LOOK = "What events go with", "Charts and maps"
_SIMULATING = (shared.SIMULATIONS, shared.SEED)
_TESTING = (shared.ALPHA, shared.CLIENT)
_SELECTING = (shared.MIN_LLR, shared.TOP, shared.OVERLAP)
_SCANNING = (*_SELECTING, *_SIMULATING, shared.ITERATIVE, *_TESTING)
_COMPARING = (shared.CONTROLS, shared.CASES)
_PREDICTING = (shared.TARGET, shared.WEIGHT, shared.COST)

METHODS = (
    Method(
        command="rank",
        home="netspot.methods.rank.method",
        name="rank",
        topic=_ACT,
        question="Which intersections and blocks should come first?",
        summary="List the intersections and blocks to act on first, by the events to expect there next.",
        example="streets.gpkg crashes.csv --target severity=fatal --since 2018 --until 2022 --top 20",
        described_in=("netspot.methods.rank.options",),
        shared=(shared.SHARE, CURRENCY, *LISTING, shared.TEST_SINCE),
        reading=_PREDICTING,
        tables=("sites",),
    ),
    Method(
        command="corridors",
        home="netspot.methods.corridors.method",
        name="corridors",
        topic=_ACT,
        question="Which stretches of street should come first?",
        summary="List the stretches of street with the most events to expect next: a high-injury network.",
        example="streets.gpkg crashes.csv --target severity=fatal --share 5% --min-length 0.25mi",
        described_in=("netspot.methods.corridors.options",),
        shared=(shared.SHARE, CURRENCY, *LISTING, shared.TEST_SINCE, *_SIMULATING, *_TESTING),
        reading=_PREDICTING,
    ),
    Method(
        command="detect",
        home="netspot.methods.local_k.method",
        name="local_k",
        topic=_CHANCE,
        question="Where are there more events than chance explains?",
        summary="Find the hotspots: places with more events than chance explains.\n\n"
        "The test, by the local K-function, is exact, so it needs no simulations and no seed.",
        example="streets.gpkg crashes.csv --radius 200",
        described_in=("netspot.methods.local_k.options",),
        shared=(shared.MIN_RADIUS, *LISTING, shared.TEST_SINCE, *_SELECTING, *_TESTING),
        reading=_COMPARING,
        ignored=_SIMULATING,
    ),
    Method(
        command="scan",
        home="netspot.methods.scan.method",
        name="scan",
        topic=_CHANCE,
        question="Which areas of any size stand out most?",
        summary="Find the most likely hotspots of any size, and test them by simulation.",
        example="streets.gpkg crashes.csv --max-radius 600",
        described_in=("netspot.methods.scan.options",),
        shared=(shared.MIN_RADIUS, *LISTING, shared.TEST_SINCE, *_SCANNING),
        reading=_COMPARING,
    ),
    Method(
        command="holes",
        home="netspot.methods.holes.method",
        name="holes",
        topic=_CHANCE,
        question="Do events surround a path that is itself spared?",
        summary="Find hot bands around a path that is itself spared, and test them by simulation.",
        example="streets.gpkg crimes.csv --unit 100 --max-distance 500",
        described_in=("netspot.methods.holes.options",),
        shared=(*LISTING, shared.TEST_SINCE, *_SCANNING),
        reading=_COMPARING,
    ),
    Method(
        command="kfunction",
        home="netspot.methods.global_k.method",
        name="global_k",
        topic=_CHANCE,
        question="Do the events cluster at all, and at what distance?",
        summary="Find the scale at which events cluster, by the global K-function. Its plot is always written.",
        example="streets.gpkg crashes.csv --max-radius 1000",
        described_in=("netspot.methods.global_k.options",),
        shared=(*_SIMULATING, *_TESTING),
        reading=_COMPARING,
        tables=("kfunction",),
        chart="kfunction",
    ),
    Method(
        command="emerging",
        home="netspot.methods.emerging.method",
        name="emerging",
        topic="What is new",
        question="Where have events lately risen?",
        summary="Find where events have lately risen beyond chance.",
        example="streets.gpkg calls.csv --max-radius 500 --step 1d --max-duration 2w",
        described_in=("netspot.spacetime.options",),
        shared=(*LISTING, *_SCANNING),
        tables=("timeline",),
    ),
    Method(
        command="near",
        home="netspot.methods.near.method",
        name="near",
        topic=_LINKS,
        question="Do events gather near these facilities?",
        summary="Tell whether events gather near bars, stations or schools, how far out, and near which.",
        example="streets.gpkg crimes.csv bars.csv --max-radius 400",
        described_in=("netspot.methods.near.options",),
        argument="facilities",
        shared=(*_SIMULATING, *_TESTING),
        tables=("near", "dropped_facilities"),
    ),
    Method(
        command="repeats",
        home="netspot.methods.repeats.method",
        name="repeats",
        topic=_LINKS,
        question="Does one event bring more nearby in the next days?",
        summary="Tell whether one event is followed by more nearby in the next days, and list the chains.",
        example="streets.gpkg shootings.csv --radii 100,200,400 --days 7,14,28",
        described_in=("netspot.methods.repeats.options",),
        shared=(*_SIMULATING, *_TESTING),
        tables=("repeats", "at_risk"),
    ),
    Method(
        command="evaluate",
        home="netspot.methods.evaluate.method",
        name="evaluate",
        topic="Did it work",
        question="Did a change to some places bring fewer events?",
        summary="Judge a change to some places, by their events before and after it and those of untreated ones.",
        example='streets.gpkg crashes.csv --treated "Main St from 1st Ave to 9th Ave" --date 2021-07',
        described_in=("netspot.methods.evaluate.options",),
        shared=(CURRENCY,),
        reading=_PREDICTING,
        tables=("periods",),
    ),
    Method(
        command="profile",
        home="netspot.methods.profile.method",
        name="profile",
        topic=_LOOK,
        question="When do events happen, and of what kind?",
        summary="Count events by year, month, hour, kind and class of street, in the whole city or at one place.",
        example='streets.gpkg crashes.csv --keep mode --place "5th Ave & Spring St"',
        described_in=("netspot.methods.profile.options",),
        shared=(CURRENCY,),
        reading=_PREDICTING,
        tables=("years", "times", "week", "kinds", "classes"),
    ),
    Method(
        command="density",
        home="netspot.methods.density.method",
        name="density",
        topic=_LOOK,
        question="How are the events spread along the streets?",
        summary="Map the density of events along the streets. It is no test: for that, use detect.",
        example="streets.gpkg crashes.csv --bandwidth 300 --since 2020",
        described_in=("netspot.methods.density.options",),
        reading=(*_COMPARING, shared.WEIGHT),
        tables=("density",),
    ),
    Method(
        command="planar circle",
        home="planar.circles.method",
        name="circle",
        topic=_PLANE,
        question="Which circles hold more events than chance explains?",
        summary="Find circular hotspots.",
        example="cases.csv",
        described_in=("planar.circles.options", "planar.options"),
        shared=_SCANNING,
        reading=_COMPARING,
    ),
    Method(
        command="planar ring",
        home="planar.rings.method",
        name="ring",
        topic=_PLANE,
        question="Do events surround a place that is itself spared?",
        summary="Find rings of events around an empty middle.",
        example="arsons.csv --min-inner 500 --min-width 200",
        described_in=("planar.rings.options", "planar.options"),
        shared=_SCANNING,
        reading=_COMPARING,
    ),
    Method(
        command="planar sample",
        home="planar.sampling.method",
        name="sample",
        topic=_PLANE,
        question="In which wide regions are cases common among very many points?",
        summary="Find where cases are common among millions of controls, from samples.",
        example="calls.csv --cases type=overdose",
        described_in=("planar.sampling.options", "planar.options"),
        shared=_SCANNING,
        reading=_COMPARING,
    ),
    Method(
        command="planar emerging",
        home="planar.cylinders.method",
        name="emerging",
        topic=_PLANE,
        question="In which circles have events lately risen?",
        summary="Find the circles in which events have lately risen beyond chance.",
        example="calls.csv --max-radius 1km --max-duration 7d",
        described_in=("netspot.spacetime.options", "planar.options"),
        shared=(PREVIOUS, *_SCANNING),
        tables=("timeline",),
    ),
)


def check_own_package(name: str) -> None:
    """Refuse to go on where another project has taken the name of one of netspot's packages. Nothing is imported."""
    spec, own = find_spec(name), Path(__file__).resolve().parents[2] / name / "__init__.py"
    found = Path(spec.origin).resolve() if spec and spec.origin else None
    # An installer lets the later of two projects overwrite the other's file in place.
    if found == own and re.search(rb"netspot|data_fetch\._streets", own.read_bytes()):
        return
    cause = f"another project's package of that name is in its way, at {found}" if found else "it is missing"
    raise InputError(
        f"This needs netspot's package {name}, but {cause}. Uninstall any other project that has a package {name} and "
        "install netspot again, or give netspot an environment of its own. The other commands work."
    )
