"""The options that several functions share. Each default and its help text stands here, and nowhere else.

A method's own options are in the ``options.py`` of its folder. The signatures, their docstrings and the command line
are all made from these, so such a module must import nothing heavy.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from netspot.messages import Message

Default = TypeVar("Default")
Function = TypeVar("Function", bound=Callable[..., Any])

DISTANCE = "DISTANCE"


@dataclass(frozen=True)
class Option(Generic[Default]):
    """A keyword and its flag. `more` is added to the `help` in Python, and `panel` groups flags in --help."""

    name: str
    default: Default
    help: str
    metavar: str | None = None
    panel: str | None = None
    more: str = ""
    required: bool = False


def required(name: str, text: str, metavar: str | None = None) -> Option[None]:
    """Describe an option that has no default."""
    return Option(name, None, text, metavar, required=True)


STREETS_CRS = Option(
    "streets_crs",
    None,
    "The streets' CRS, such as EPSG:2263, if the file names no CRS or a wrong one. The word none stands for plain x "
    "and y.",
    "CRS",
    "Streets",
)
BOUNDARY = Option(
    "boundary",
    None,
    "Polygons of the study area. Streets are clipped 25 m outside it.",
    "FILE",
    "Streets",
    "It may also be a GeoDataFrame or a polygon.",
)
NETWORK_TYPE = Option(
    "network_type",
    "drive",
    "Which ways of OpenStreetMap or Overture are streets: drive, walk, bike or all.",
    "TYPE",
    "Streets",
)
NODE_TOLERANCE = Option(
    "node_tolerance",
    0.5,
    "Close gaps up to this wide between a line's end and another line. At 0, lines meet only at shared vertices. "
    "A graph's edges meet only at its nodes, unless this is raised.",
    DISTANCE,
    "Streets",
)
SPLIT_CROSSINGS = Option(
    "split_crossings",
    False,
    "Join lines wherever they cross. Otherwise a crossing with no shared vertex is a bridge.",
    None,
    "Streets",
)
EXPOSURE = Option(
    "exposure",
    None,
    "Traffic or the like: a column of the streets. Tests, and rank --order=excess, allow for it; other predictions "
    "take it as a clue. Streets without a value are compared among themselves.",
    "COLUMN",
    "Comparison",
)
EXPOSURE_FILE = Option(
    "exposure_file",
    None,
    "Take the --exposure column from the lines or points of this file, matched to the streets.",
    "FILE",
    "Comparison",
    "It may also be a GeoDataFrame, in any CRS.",
)
STRATA = Option(
    "strata",
    None,
    "Compare each street only with streets of its own class, as given by this column, such as highway.",
    "COLUMN",
    "Comparison",
)

X = Option("x", None, "The column of x or longitude, if netspot does not find it.", "COLUMN", "Events")
Y = Option("y", None, "The column of y or latitude, if netspot does not find it.", "COLUMN", "Events")
EVENTS_CRS = Option(
    "events_crs",
    None,
    "The events' CRS, such as EPSG:2263, if netspot does not find it. The word none stands for plain x and y.",
    "CRS",
    "Events",
)
DECIMAL = Option(
    "decimal",
    None,
    "The decimal mark of the coordinates, where netspot cannot tell whether 551.250 has one or not.",
    "point|comma",
    "Events",
)
ENCODING = Option(
    "encoding",
    None,
    "The encoding of a text file of events, such as cp1250 or gbk, if its letters come out wrong.",
    "NAME",
    "Events",
)
SEPARATOR = Option(
    "separator",
    None,
    "What parts the cells of a text file of events, if netspot takes another.",
    "comma|semicolon|tab|bar",
    "Events",
)
WHERE = Option(
    "where",
    None,
    "Keep the rows with COLUMN=VALUE or COLUMN=A..B, or with !=, <, <=, > or >= in quotes. year, month, weekday and "
    "hour come from the date, as in hour=22..3. Several may be given.",
    "CONDITION",
    "Events",
    "A condition may also be a mapping of columns to values, or a boolean mask. In a list, ``=`` on one column gives "
    "alternatives, and all else must hold together.",
)
COUNT = Option(
    "count",
    None,
    "The column that says how many separate events a row stands for. The injuries of one crash are not separate "
    "events.",
    "COLUMN",
    "Events",
)
ID = Option(
    "id",
    None,
    "Rows that share this column are one event, such as the people in a crash. netspot finds it by itself where its "
    "repeats agree in date and place. Several columns are parted by commas.",
    "COLUMN,...",
    "Events",
    "An event meets a condition if any of its rows does, and has their greatest weight.",
)
KEEP_ROWS = Option(
    "keep_rows",
    None,
    "Turn off rules that drop rows: totals, placeholders (such as 0,0), strays (far from all others), outline (beyond "
    "the streets), or all.",
    "RULE,...",
    "Events",
)
EVERY_ROW = Option("every_row", False, "Take each row for an event of its own, whatever repeats.", None, "Events")
KEEP = Option("keep", None, "Carry a column into the result's events. Several may be given.", "COLUMN", "Events")
MAX_SNAP = Option("max_snap", 100.0, "Drop events farther than this from any street.", DISTANCE, "Events")
TARGET = Option(
    "target",
    None,
    "For rank and corridors: the events to predict, such as severity=fatal. The other rows serve as evidence. "
    "Several on one column are alternatives; on different columns, all must hold.",
    "CONDITION",
    "Events",
)
WEIGHT = Option(
    "weight",
    None,
    "For rank, corridors and density: how much a row matters. Give a column of numbers, or a weight for each value, "
    "as in severity:fatal=10,serious=3. Other values weigh 0. Several on one column may be given.",
    "COLUMN",
    "Events",
    "Unlike `count`, it adds no evidence.",
)
COST = Option(
    "cost",
    None,
    "A weight in money, so that results are in money: a column of amounts, or an amount for each value, as in "
    "severity:fatal=9000000,serious=500000. A column of KABCO codes takes the FHWA's costs.",
    "COLUMN",
    "Events",
)
SUBJECT = Option(
    "subject",
    None,
    'What to call the events in all sentences, in the plural, such as "severe crashes". With a target or cases, it '
    "names those.",
    "TEXT",
    "Events",
)
SINCE = Option(
    "since",
    None,
    "Keep rows from this date on: 2015, 2015-06, 2015-06-30, or with a time.",
    "DATE",
    "Dates",
    "It may also be a year, a date or a ``datetime``. Rows without a readable date are then dropped.",
)
UNTIL = Option(
    "until", None, "Keep rows up to the end of this year, month, day or time: 2022 keeps all of 2022.", "DATE", "Dates"
)
TIME = Option("time", None, "The column of dates, if netspot does not find it or takes another.", "COLUMN", "Dates")
DATE_ORDER = Option(
    "date_order",
    None,
    "The order of day, month and year, where dates such as 01/02/2019 do not tell: dmy, mdy or ymd.",
    "ORDER",
    "Dates",
)
DATE_FORMAT = Option(
    "date_format",
    None,
    'How the dates are written, where netspot cannot read them: DD.MM.YY or "%d.%m.%y %H%M".',
    "FORMAT",
    "Dates",
)
TIMEZONE = Option(
    "timezone",
    None,
    "Turn times that are marked as UTC, or with an offset, into those of this zone, such as America/Chicago.",
    "NAME",
    "Dates",
)
CONTROLS = Option(
    "controls",
    None,
    "Look for places where the events are common compared with the points of this file, such as all crashes or the "
    "population.",
    "FILE",
    "Comparison",
    "They may have any form that the events can have, and the period applies to them too.",
)
CASES = Option(
    "cases",
    None,
    "Look for places where the rows that meet a condition, such as kind=pedestrian, are common among all rows. "
    "Several may be given.",
    "CONDITION",
    "Comparison",
)
TEST_SINCE = Option(
    "test_since",
    None,
    "Find places in the events before this date, and judge them on the later ones.",
    "DATE",
    "Dates",
    "The result's `backtest` then compares the list with plain counts.",
)

SHARE = Option("share", 0.05, "The part of the street length to list: 0.05 or 5%.", "SHARE")

ALPHA = Option(
    "alpha",
    0.05,
    "The significance level: the risk of a false alarm that you accept. A lower one lists fewer, surer hotspots.",
    "LEVEL",
    "Test",
)
SIMULATIONS = Option(
    "simulations",
    999,
    "How many random data sets show what chance gives. More take longer and give finer p-values. With 0, the best "
    "candidates are listed untested.",
    "N",
    "Test",
)
SEED = Option("seed", 0, "Starts the random numbers. The same seed gives the same result.", "N", "Test")
MIN_LLR = Option(
    "min_llr",
    None,
    "Keep only hotspots at least this strong, by their log likelihood ratio: the column llr.",
    "LLR",
    "Test",
)
TOP = Option("top", None, "List at most this many hotspots, the strongest first.", "N", "Test")
OVERLAP = Option(
    "overlap",
    "none",
    "How far hotspots may overlap. none: they share no ground. centers: they may, but none holds another's center.",
    "RULE",
    "Test",
)
ITERATIVE = Option(
    "iterative",
    False,
    "Remove each hotspot's events and ground, and search again. This is slower, and finds weak hotspots beside "
    "strong ones.",
    None,
    "Test",
    "Otherwise all are judged against one set of simulations.",
)
MIN_RADIUS = Option("min_radius", 25.0, "The smallest radius that is searched, along the streets.", DISTANCE)

THREADS = Option(
    "threads", None, "How many threads to use; all cores by default. The result is the same.", "N", "Output"
)
WRITE = Option(
    "write",
    "auto",
    "The exports: any of csv,parquet,gpkg,geojson,html,png,xlsx. auto is csv,gpkg,html, and for a list also xlsx.",
    "LIST",
    "Output",
    "run.json and store/ are always written.",
)
TITLE = Option(
    "title",
    None,
    "A title for the summary, the report and the map.",
    "TEXT",
    "Output",
    "By default that with which the result was saved, if any.",
)
UNITS = Option(
    "units",
    None,
    "metric (the default), or us for feet and miles, in the summary, the report, the workbook and the map. Other "
    "tables stay in meters.",
    "metric|us",
    "Output",
    "A result that was loaded keeps the units with which it was saved.",
)

# These have no flag.
OVERLAY = required(
    "overlay",
    "Events on streets, from `Network.overlay`. By chance, they would fall evenly along the streets. If the network "
    "has an exposure or strata, or the overlay has controls, chance follows those instead.",
)
CLIENT = Option("client", None, "A ``dask.distributed.Client``, to do the work on its cluster. The result is the same.")
EVENTS = required(
    "events",
    "A path to a table or point file, a DataFrame, a GeoDataFrame, or an array of x and y columns. Several files are "
    "read as one, in sorted order, from a pattern such as ``'crashes_*.csv'``, a list, or a folder of Parquet or CSV "
    "files. ``'book.xlsx:Sheet'`` names a sheet.",
)

# What a function's ``**reading`` stands for.
READING = (
    *(X, Y, EVENTS_CRS, WHERE, COUNT, KEEP, SINCE, UNTIL, TIME, DATE_ORDER, DATE_FORMAT, TIMEZONE),
    *(ID, EVERY_ROW, KEEP_ROWS, CONTROLS, CASES, SUBJECT, DECIMAL, ENCODING, SEPARATOR),
)

_SHARED = {option.name: option for option in list(globals().values()) if isinstance(option, Option)}
_PLACEHOLDER = re.compile(r"^( *)\{parameters\}$", re.MULTILINE)


def documented(*own: Option[Any]) -> Callable[[Function], Function]:
    """Replace the line ``{parameters}`` of a docstring by the help of each parameter: its `own`, or the shared one."""
    known = _SHARED | {option.name: option for option in own}

    def decorate(function: Function) -> Function:
        options: list[Option[Any]] = []
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                options += READING
            elif name != "self":
                options.append(known[name])
        section = "\n".join(["Parameters", "----------", *map(_entry, options)])
        function.__doc__ = _PLACEHOLDER.sub(lambda line: textwrap.indent(section, line[1]), function.__doc__ or "")
        return function

    return decorate


def _entry(option: Option[Any]) -> str:
    text = f"{Message(option.help)!s} {Message(option.more)!s}"
    if option.metavar == DISTANCE:
        text += " In meters, or as text with a unit, such as ``'500ft'``."
    return f"{option.name}\n{textwrap.indent(textwrap.fill(' '.join(text.split()), 100), '    ')}"
