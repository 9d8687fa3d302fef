"""The command and the Python that do the same as a study."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from netspot.app.studies import NAME, Study, alone
from netspot.messages.readers import flag, quoted
from netspot.methods.catalog import METHODS, Method
from netspot.study.file import STREET_KEYS

_OF_THE_STUDY = {
    "command": f"netspot run {NAME}",
    "python": f'import netspot\n\nresults = netspot.run("{NAME}", out="netspot-out")',
}
_WIDTH = 100


def recipes(study: Study, *, is_whole: bool) -> dict[str, str]:
    """Return both for a study that has run: for the whole, or else for its only section."""
    if is_whole:
        return _OF_THE_STUDY
    method, study = alone(study)
    (section,), own = study["sections"].values(), {option.name for option in method.options}
    common = (study["streets"] if method.on_streets else {}) | study["events"]
    common = {key: value for key, value in common.items() if key not in own}
    keys = {key: value for key, value in (common | section).items() if value not in ("", [])}
    keys = {key: value for key, value in keys.items() if key not in ("command", "text")}
    if not method.on_streets:
        keys.pop("max_snap", None)
    files = [*([study["streets"]["file"]] if method.on_streets else []), keys.pop("file")]
    shown = {"title": keys.pop("title", ""), "units": study.get("units")}
    shown = {key: value for key, value in shown.items() if value}
    return {"command": _command(method, files, keys | shown), "python": _python(method, files, keys, shown)}


def _command(method: Method, files: list[Any], keys: Mapping[str, Any]) -> str:
    arguments = [*files, *([keys[method.argument]] if method.argument else [])]
    # Only a study or Python can list several files, or give a condition as a table.
    if not all(isinstance(each, str) for each in arguments) or any(isinstance(each, dict) for each in keys.values()):
        return _OF_THE_STUDY["command"]
    flags = (_flags(key, value) for key, value in keys.items() if key != method.argument)
    return " ".join(["netspot", method.command, *map(quoted, arguments), *(each for some in flags for each in some)])


def _flags(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, bool):
        is_default_on = any(each.name == key and each.default is True for method in METHODS for each in method.options)
        yield from [flag(key if value else f"no_{key}")] * (value != is_default_on)
    else:
        yield from (f"{flag(key)} {quoted(str(each))}" for each in (value if isinstance(value, list) else [value]))


def _python(method: Method, files: list[Any], keys: Mapping[str, Any], shown: Mapping[str, Any]) -> str:
    own = {option.name for option in method.options}
    if method.on_streets:
        building = {key: value for key, value in keys.items() if key in STREET_KEYS.keys() - own}
        reading = {key: value for key, value in keys.items() if key not in own | building.keys()}
        calls = [
            _call("network = netspot.load_network", [repr(files[0])], building),
            _call("overlay = network.overlay", [repr(files[1])], reading),
            _call(f"result = netspot.{method.name}", ["overlay"], {key: keys[key] for key in keys if key in own}),
        ]
    else:
        calls = [_call(f"result = {method.package}.{method.name}", [repr(files[0])], keys)]
    return "\n".join([f"import {method.package}", "", *calls, _call("result.save", [repr("netspot-out")], shown)])


def _call(start: str, arguments: Iterable[str], keywords: Mapping[str, Any]) -> str:
    parts = [*arguments, *(f"{key}={value!r}" for key, value in keywords.items())]
    line = f"{start}({', '.join(parts)})"
    return line if len(line) <= _WIDTH else "\n".join([f"{start}(", *(f"    {part}," for part in parts), ")"])
