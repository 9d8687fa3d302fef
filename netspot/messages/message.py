"""A sentence that holds its options and quantities as values, until it is written for a reader."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from string import Formatter
from typing import Any, NamedTuple, TypeAlias

from netspot.messages.quantities import Quantity
from netspot.messages.readers import COMMAND, PYTHON, Mention, Reader

_TOKEN = re.compile(
    r"\{\{|\}\}|(?P<field>\{[^{}]*\})"
    r"|\[\[(?P<advice>.*?)(?:\|(?P<plain>.*?))?\]\]"
    r"|<(?P<of_all>\*)?(?P<noun>[\w ]*(?:[Ee]vents?|[Cc]ases))>"
    r"|(?<![\w-])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?:=(?P<value>\{[^{}]*\}|[\w.,:=%-]*[\w%]))?",
    re.DOTALL,
)

# What stands for a singular that a plural cannot replace.
_NEUTRAL = {"event": "incident", "Last event": "Latest"}


class _Advice(NamedTuple):
    """Words for whoever runs the analysis, and those that a report has in their place, or perhaps a form."""

    operator: "Message"
    plain: "Message"
    picked: "Message | None" = None


class _Noun(NamedTuple):
    """The `words` for the events, where the user has given none. Those `of_all` mean every event, target or not."""

    words: str
    of_all: bool = False

    def called(self, subject: str | None) -> str:
        """Put the user's plural in their place. It has no singular: "each event" becomes "each of the ..."."""
        if not subject:
            return self.words
        if self.words in _NEUTRAL:
            return _NEUTRAL[self.words]
        if self.words.endswith(" event"):
            article = self.words.removesuffix(" event")
            return f"{'one' if article == 'an' else article} of the {subject}"
        return capitalized(subject) if self.words[0].isupper() else subject


_Part: TypeAlias = str | Quantity | Mention | _Advice | _Noun


class Message:
    """A `template` with its `values`. Only the template is parsed, so a user's text must come as a value.

    The template is that of `str.format`, and knows four things more:

    ``--max-radius``
        An option: a flag on the command line, a keyword in Python, and words in a report.
    ``--method=cgc``, ``--x={column}``
        An option with a value, which is quoted as its reader would type it.
    ``[[Give --since.]]``, ``[[before --since|before the period]]``
        Advice for whoever runs the analysis. A report leaves it out, or has what follows the bar.
    ``<events>``, ``<Target events>``, ``<each event>``
        Words that give way to the user's subject, when a result is built.
    ``<*events>``
        The same where they mean all events, which the subject of a target or of cases does not name.

    A value that is a message, or an error that holds one, stays one. Messages add to each other and to plain text.
    """

    __slots__ = ("_parts",)
    _parts: tuple[_Part, ...]

    def __init__(self, template: str, /, **values: object) -> None:
        self._parts = _merged(_parsed(template, values))

    @classmethod
    def _of(cls, parts: Iterable[_Part]) -> "Message":
        message = cls("")
        message._parts = _merged(parts)
        return message

    def __add__(self, other: "Text") -> "Message":
        return Message._of((*self._parts, *_parts_of(other)))

    def __radd__(self, other: str) -> "Message":
        return Message._of((other, *self._parts))

    def __bool__(self) -> bool:
        return bool(self._parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str | Message) and self._final_parts == joined([other])._final_parts

    def __hash__(self) -> int:
        # One of plain text equals that text.
        parts = self._final_parts
        return hash(parts[0] if len(parts) == 1 else parts or "")

    def __repr__(self) -> str:
        return f"<Message {written(self, COMMAND)!r}>"

    def __str__(self) -> str:
        return written(self, PYTHON)

    def __format__(self, spec: str) -> str:
        raise TypeError(f"{self!r} would lose its options and units in an f-string. Give it to a Message as a value.")

    def about(self, subject: str | None, whole: str | None = None) -> "Message":
        """Return the message with the user's words for the events, or for good with its own.

        `whole` is what all events are called. Without it, the words for those stay open.
        """

        def settled(part: _Part) -> _Part:
            if isinstance(part, _Advice):
                return part._replace(
                    operator=part.operator.about(subject, whole), plain=part.plain.about(subject, whole)
                )
            if not isinstance(part, _Noun) or (part.of_all and whole is None):
                return part
            return part.called(whole if part.of_all else subject)

        return Message._of(map(settled, self._parts))

    @property
    def _final_parts(self) -> tuple[_Part, ...]:
        return self.about(None, "")._parts

    @property
    def options(self) -> list[str]:
        """The keywords of the options that it names, in their order."""
        names = []
        for part in self._parts:
            if isinstance(part, Mention | _Advice):
                names += [part.name] if isinstance(part, Mention) else part.operator.options
        return list(dict.fromkeys(names))

    def naming(self, called: Callable[[Mention], str]) -> "Message":
        """Return the message with its options `called` as a form calls its fields."""

        def named(part: _Part) -> _Part:
            if isinstance(part, _Advice):
                return _Advice((part.operator if part.picked is None else part.picked).naming(called), part.plain)
            return called(part) if isinstance(part, Mention) else part

        return Message._of(map(named, self._parts))

    def simplest(self) -> "Text":
        """Return plain text if that is all that the message holds."""
        return str(self) if all(isinstance(part, str) for part in self._parts) else self

    def to_json(self) -> list[Any]:
        """Return the parts as JSON values."""
        return [_stored(part) for part in self._final_parts]

    @classmethod
    def from_json(cls, stored: str | list[Any]) -> "Message":
        """Rebuild a message from `to_json`, or from finished text."""
        return cls._of([stored] if isinstance(stored, str) else map(_restored, stored))


Text: TypeAlias = str | Message
"""A message, or finished text, which is the same for every reader."""


def written(text: Text, reader: Reader) -> str:
    """Write a text for its reader. For a report, nothing is left of one that is all advice."""
    line, after_gap = "", False
    for part in _parts_of(text):
        if isinstance(part, _Advice):
            words = written(part.plain if reader.options == "words" else part.operator, reader)
        elif isinstance(part, _Noun):
            words = part.words
        elif isinstance(part, Mention):
            words = part.written(reader)
            if reader.options == "words" and (not line or line.endswith(". ")):
                words = words[0].upper() + words[1:]
        else:
            words = part if isinstance(part, str) else part.written(reader.units)
        line += words.lstrip(" ") if after_gap and line[-1:] in ("", " ") else words
        after_gap = not words
    return line.rstrip(" ") if after_gap else line


def joined(texts: Iterable[Text], separator: str = " ") -> Message:
    """Join the texts that are not empty."""
    parts = [part for text in texts if text for part in (separator, *_parts_of(text))]
    return Message._of(parts[1:])


def capitalized(words: str) -> str:
    """Begin with a capital, and leave the rest as it is, such as "DUI"."""
    return words[:1].upper() + words[1:]


def option(name: str, value: object = None) -> Message:
    """Name an option by its keyword, with a value if one is given."""
    return Message._of([Mention(name) if value is None else _mention(name, value, "")])


def counted_events(count: float) -> Message:
    """Hold a number of events, target or not."""
    return Message("<*1 event>" if count == 1 else "{count:,.0f} <*events>", count=count)


def typed_or_picked(typed: Text, picked: Text) -> Message:
    """Hold advice on what to type, and what stands in its place in a form, where one picks instead."""
    return Message._of([_Advice(joined([typed]), joined([typed]), joined([picked]))])


def meters(value: float) -> Message:
    """Hold a distance on the ground."""
    return Message._of([Quantity("distance", float(value), False)])


def distance(crs: object, value: float) -> Message:
    """Hold a distance in a metric CRS, or in plane units if that is None."""
    return Message._of([Quantity("distance", float(value), crs is None)])


def area(crs: object, value: float) -> Message:
    """Hold an area in square meters, or in square plane units if the CRS is None."""
    return Message._of([Quantity("area", float(value), crs is None)])


def per_length(crs: object) -> Message:
    """Hold the words "per km", which are "per mile" or "per 1,000 units" for others."""
    return Message._of([Quantity("per", 0.0, crs is None)])


def density(crs: object, value: float, things: Text) -> Message:
    """Hold so many things per km, or per 1,000 plane units if the CRS is None."""
    return joined([Message._of([Quantity("density", float(value), crs is None)]), things, per_length(crs)])


def reason(code: str) -> Text:
    """Word why rows were dropped. Tables hold a reason as a fixed code, and these released ones name a flag."""
    return _REASONS.get(code, code)


def _parts_of(text: Text) -> tuple[_Part, ...]:
    return text._parts if isinstance(text, Message) else (text,)


def _merged(parts: Iterable[_Part]) -> tuple[_Part, ...]:
    merged: list[_Part] = []
    for part in parts:
        if isinstance(part, str) and merged and isinstance(merged[-1], str):
            merged[-1] += part
        elif part != "":
            merged.append(part)
    return tuple(merged)


def _parsed(template: str, values: dict[str, object]) -> Iterator[_Part]:
    end = 0
    for token in _TOKEN.finditer(template):
        yield template[end : token.start()]
        end = token.end()
        if token["field"]:
            value, spec = _field(token["field"], values)
            yield from value._parts if isinstance(value, Message) else [format(value, spec)]
        elif token["advice"] is not None:
            yield _Advice(Message(token["advice"], **values), Message(token["plain"] or "", **values))
        elif token["noun"]:
            yield _Noun(token["noun"], bool(token["of_all"]))
        elif token["flag"]:
            name, given = token["flag"].replace("-", "_"), token["value"]
            if given and given.startswith("{"):
                yield _mention(name, *_field(given, values))
            else:
                yield Mention(name, given, bool(given) and not re.fullmatch(r"[\d.]+", given))
        else:
            yield token[0][0]
    yield template[end:]


def _field(field: str, values: dict[str, object]) -> tuple[object, str]:
    """Return the value of a field in braces, and its format."""
    formatter = Formatter()
    _, name, spec, conversion = next(iter(formatter.parse(field)))
    value = formatter.get_field(name or "", (), values)[0]
    if isinstance(value, Exception) and isinstance(held := getattr(value, "message", None), Message):
        value = held
    return value if isinstance(value, Message) else formatter.convert_field(value, conversion), spec or ""


def _mention(name: str, value: object, spec: str) -> Mention:
    if isinstance(value, Message) and value and isinstance(quantity := value._parts[0], Quantity):
        return Mention(name, quantity)
    return Mention(name, format(value, spec), isinstance(value, str | os.PathLike))


def _stored(part: _Part | None) -> Any:
    if isinstance(part, _Advice):
        return {"advice": part.operator.to_json(), "plain": part.plain.to_json()}
    if isinstance(part, Mention):
        return {"option": part.name, "value": _stored(part.value), "is_text": part.is_text}
    # As text, because JSON has no infinity.
    return {**part._asdict(), "value": repr(part.value)} if isinstance(part, Quantity) else part


def _restored(stored: Any) -> Any:
    if stored is None or isinstance(stored, str):
        return stored
    if "advice" in stored:
        return _Advice(Message.from_json(stored["advice"]), Message.from_json(stored["plain"]))
    if "option" in stored:
        return Mention(stored["option"], _restored(stored["value"]), stored["is_text"])
    return Quantity(stored["kind"], float(stored["value"]), stored["plane"])


_REASONS = {
    written(message, COMMAND): message
    for message in (
        Message("[[not matching --where|not meeting the conditions]]"),
        Message("[[before --since|before the period]]"),
        Message("[[after --until|after the period]]"),
        Message("[[held back for --test-since|held back to judge the list]]"),
        Message("of the same <*event> as another row"),
        Message("far from all other <*events>"),
        Message("[[outside --bounds|outside the study area]]"),
    )
}
