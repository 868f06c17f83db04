"""Stages in the XML of the National Sleep Research Resource and of Compumedics Profusion."""

import math
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from cardiosleep.core import InputError

from ._channels import UNKNOWN_DATE
from ._codings import CODINGS, stage_of
from ._scoring import Scoring
from ._text import clock_seconds, parse_clock, parse_number


def read_xml_scoring(text: str) -> Scoring:
    """Return Profusion's list of stages, or else the scored events that are stages."""
    root = _parse(text)
    stated = _text(next(root.iter("epochlength"), None))
    label_s = parse_number(stated)
    if stated and not (label_s and label_s > 0):
        raise InputError(f"Its EpochLength is {stated[:40]!r}. Correct it to a number of seconds.")
    if labels := [_text(stage) for stage in root.iter("sleepstage")]:
        return Scoring(labels, label_s=label_s, legend=CODINGS["profusion"])
    onsets, durations, start_time = [], [], None
    for event in root.iter("scoredevent"):
        name = _text(event.find("eventconcept")) or _text(event.find("name"))
        kind = _text(event.find("eventtype")).lower()
        # The date before this time is a placeholder in de-identified files.
        clock = parse_clock(_text(event.find("clocktime")).split(" ", 1)[-1])
        if clock and name.lower() == "recording start time":
            start_time = clock_seconds([clock], UNKNOWN_DATE)[0]
        if "stage" in kind or (not kind and stage_of(name)):
            code = name.rpartition("|")[2]
            labels.append(code if not stage_of(name) and code in CODINGS["nsrr"] else name)
            onsets.append(_number(event, "start"))
            durations.append(_number(event, "duration"))
    if not labels:
        raise InputError(
            "It has no stages as NSRR or Profusion XML holds them. Export the scoring in one of "
            "those forms, or as CSV."
        )
    return Scoring(
        labels, onsets, durations, start_time=start_time, label_s=label_s, legend=CODINGS["nsrr"]
    )


def _parse(text: str) -> Element:
    """Return the tree, with tags in lower case and without prefixes."""

    def refuse(*_: object) -> None:
        raise InputError("It declares XML entities, which are not expanded. Remove its DOCTYPE.")

    def plain(tag: str) -> str:
        return tag.rpartition(":")[2].lower()

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    parser.StartElementHandler = lambda tag, _: builder.start(plain(tag), {})
    parser.EndElementHandler = lambda tag: builder.end(plain(tag))
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, UnicodeError) as error:
        raise InputError(f"It is not valid XML ({error}). Copy or export it again.") from None
    return builder.close()


def _text(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


def _number(event: Element, tag: str) -> float:
    text = _text(event.find(tag))
    if (value := parse_number(text)) is None and text:
        raise InputError(f"A stage's {tag} is {text[:40]!r}. Correct it to a number of seconds.")
    return math.nan if value is None else value
