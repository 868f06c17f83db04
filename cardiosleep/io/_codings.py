"""What the labels and codes in a hypnogram file mean."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from cardiosleep.core import UNSCORED, InputError

from ._text import fold, parse_number

# A name, or the stage of each code or label, with None for one that is not a stage.
Coding: TypeAlias = str | Mapping[Any, str | None] | None
Meanings: TypeAlias = dict[str, str | None]

_CODINGS = {
    "yasa": "0 W 1 N1 2 N2 3 N3 4 R -1 ? -2 ?",
    "boas": "0 W 1 N1 2 N2 3 N3 4 R 8 ? -2 ?",
    "profusion": "0 W 1 N1 2 N2 3 N3 4 N3 5 R 6 ? 9 ?",
    "nsrr": "0 W 1 N1 2 N2 3 N3 4 N3 5 R 6 ? 9 ?",
    "rk": "0 W 1 N1 2 N2 3 N3 4 N3 5 R 6 ? 7 ? 8 ? 9 ? -1 ?",
    "walch": "0 W 1 N1 2 N2 3 N3 4 N3 5 R -1 ?",
    "isruc": "0 W 1 N1 2 N2 3 N3 5 R",
    "ucddb": "0 W 1 R 2 N1 3 N2 4 N3 5 N3 6 ? 7 ? 8 ?",
    "dreams": "5 W 4 R 3 N1 2 N2 1 N3 0 N3 -1 ? -2 ? -3 ?",
    "dynamo": "5 W 4 R 3 N1 2 N2 1 N3 0 ? 6 ?",
}
CODINGS: dict[str, Meanings] = {
    name: dict(zip(text.split()[::2], text.split()[1::2], strict=True))
    for name, text in _CODINGS.items()
}
LABEL_S = {"dreams": 5.0}

_NAMES = {
    "W": "w, wk, wake, awake, waking, wakefulness, s0, n0, wach, wachzustand, eveil, eveille, "
    "veille, vigilia, despierto, veglia, sveglio, acordado, wakker, waak, "
    "бодрствование",
    "N1": "n1, s1, nrem1, nonrem1",
    "N2": "n2, s2, nrem2, nonrem2",
    "N3": "n3, n4, s3, s4, nrem3, nrem4, nonrem3, nonrem4, sws, slow wave, n3 n4, s3 s4",
    "R": "r, rem, rapid eye movement, paradoxal, paradoxical, sp, mor, paradojico, remschlaf, "
    "remslaap, быстрый",
    "Light": "light, core, leicht, leichtschlaf, leger, ligero, leggero, leve, licht, lichte",
    "Deep": "deep, tief, tiefschlaf, profond, profundo, profondo, diep, diepe",
    "NREM": "nrem, nonrem, nr",
    "Sleep": "sleep, asleep, schlaf, sommeil, sueno, sonno, sono, slaap",
    UNSCORED: "?, u, uns, unscored, not scored, unstaged, no stage, unknown, undefined, "
    "unscorable, indeterminate, m, mt, mvt, movement, movement time, a, art, artefact, artifact, "
    "artefakt, artefacto, artefatto, bewegung, mouvement, movimiento, movimento, beweging, "
    "unbekannt, inconnu, non score, ns, stage no stage",
}
_WORDS = {
    fold(name).replace(" ", ""): stage
    for stage, names in _NAMES.items()
    for name in names.split(", ")
}
_STAGE_WORD = r"(?:sleep|schlaf|slaap)?(?:stage|stade|stadium|stadio|estadio|estagio|etapa|fase)"
_FILLER = re.compile(
    rf"\b(?:{_STAGE_WORD}|sleep|asleep|schlaf|sommeil|sueno|sonno|sono|slaap|de|del|di|lent|lento"
    r"|phase|сон|стадия)(?![^\W\d])"
)
_NUMBERED = {"0": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "34": "N3"}
_NUMBERED |= {"i": "N1", "ii": "N2", "iii": "N3", "iv": "N3"}
_CODE = r"(?<![\w.:-])(-?\d{1,2})(?:\.0)?"
_NAME = r"([^\W\d][\w -]*|\?)"


@lru_cache(maxsize=4096)
def stage_of(label: str) -> str | None:
    """Return the stage that a name stands for. A bare number stands for none."""
    if len(label) > 80 or parse_number(label) is not None:
        return None
    words = fold(re.sub(r"(?<=\w)\s*(\|\d+|\(.*\))$", "", label))
    rest = _FILLER.sub("", words).replace(" ", "")
    if rest in _NUMBERED and rest != words.replace(" ", ""):
        return _NUMBERED[rest]
    if not rest and re.fullmatch(r"(sleep )?stage a?sleep", words):
        return "Sleep"
    return _WORDS.get(words.replace(" ", "")) or _WORDS.get(rest)


def key_of(label: object) -> str:
    """Return the form in which labels are compared, the same for 2, "2" and "2.0"."""
    text = str(label).strip()
    number = parse_number(text)
    return text.casefold() if number is None else f"{number + 0.0:.12g}"


def check_coding(coding: Coding) -> Meanings:
    """Return the meanings that the argument gives."""
    if coding is None:
        return {}
    if isinstance(coding, str) and coding.lower() in CODINGS:
        return CODINGS[coding.lower()]
    if not isinstance(coding, Mapping):
        raise InputError(
            f"coding={coding!r:.60} is not known. Use one of {list(CODINGS)}, or a dict such as "
            "{0: 'W', 1: 'N1'}."
        )
    for code, name in coding.items():
        if name is not None and not stage_of(str(name)):
            raise InputError(
                f"coding maps {code!r} to {name!r}, which is not a stage. Use one of "
                f"{list(_NAMES)}, or None for an event to pass over."
            )
    return {key_of(k): None if v is None else stage_of(str(v)) for k, v in coding.items()}


def find_legend(lines: Iterable[str]) -> Meanings:
    """Return the coding that lines such as ``0: Wake, 1: N1`` or ``W=0 N1=1`` state."""
    text = "\n".join(line[:500] for line in lines)
    forward = re.findall(rf"{_CODE} *(?:[:=]|->| - ) *(.+?)(?=[,;\n]| +-?\d+ *[:=]|$)", text)
    backward = [(code, name) for name, code in re.findall(rf"{_NAME} *[:=] *{_CODE}\b", text)]
    legends: list[Meanings] = [
        {key_of(code): stage for code, name in pairs if (stage := stage_of(name.strip()))}
        for pairs in (forward, backward)
    ]
    legend = max(legends, key=len)
    return legend if len(legend) > 1 else {}


def interpret(labels: Collection[str], coding: Coding, stated: Meanings) -> Meanings:
    """Return the meaning of each label that has one, given the argument and the file's legend."""
    given = check_coding(coding)
    keys = {label: key_of(label) for label in labels}
    if isinstance(coding, str):
        for key in sorted(set(keys.values()) & set(given) & set(stated)):
            if given[key] != stated[key]:
                raise InputError(
                    f"The file says that {key} is {stated[key]}, but coding={coding!r} makes it "
                    f"{given[key]}. Leave coding out, or overrule the file with a dict."
                )
    named: Meanings = {label: stage for label in labels if (stage := stage_of(label))}
    codes = {key for key in keys.values() if parse_number(key) is not None}
    # Beside W and R, and no other stage, the numbers 1 to 4 are those of the scoring manuals.
    manual = {"W", "R"} == set(named.values()) - {UNSCORED} and codes <= set("1234")
    known: Meanings = {**(_NUMBERED if manual else {}), **stated, **given}
    return named | {label: known[key] for label, key in keys.items() if key in known}


def unknown_labels(labels: Collection[str], coding: Coding, where: str) -> InputError:
    """Return the error for labels without a meaning. `where` says where the first one is."""
    keys = list(dict.fromkeys(map(key_of, labels)))
    if any(parse_number(key) is None for key in keys):
        shown = list(dict.fromkeys(label[:40] for label in labels))[:8]
        garbled = "" if "".join(shown).isascii() else " If it is garbled, pass encoding=."
        return InputError(
            f"The labels {shown} (first {where}) are not known stages. Say what each is, as in "
            f"coding={{{shown[0]!r}: 'N2'}}, with None for one that is not a stage.{garbled}"
        )
    listed = ", ".join(sorted(keys, key=float)[:12])
    fitting = [name for name, codes in CODINGS.items() if set(keys) <= set(codes)]
    names = f"one of {fitting} or " if fitting else ""
    cause = "the file does not say what they mean" if coding is None else "coding lacks them"
    return InputError(
        f"The stages include the numbers {listed} (first {where}), and {cause}. Codings conflict, "
        f"so pass coding= as {names}a dict such as {{0: 'W', 1: 'N1'}}."
    )
