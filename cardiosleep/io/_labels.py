"""What a channel's label, unit and transducer say about its kind."""

import re
import unicodedata

_ELECTRODE = r"(fp|af|f|fc|c|cp|t|p|po|o) ?(\d|z)"

# For each kind, patterns on the label's words, from the most to the least wanted.
_PATTERNS = {
    "ecg": (
        r"\b(e[ck]g (lead )?(ml)?(ii|2 1)|ml ?ii|lead (ii|2))\b|^ii$",
        r"^e[ck]g$",
        r"\b(e[ck]g(l|r|la|ra|ll|i+)?|ele[ck]tro[ck]ardio\w*)\b",
        r"^(lead )?((ml ?)?(i|iii)|av[rlf]|m?v [1-6]|mcl [1-6]|c[mcs] 5)$|^v$",
    ),
    "effort": (
        r"\b(chest|thor\w*|tho|thx|rib ?cage|brust\w*|torax)\b",
        r"\b(abd\w*|bauch\w*)\b",
        r"\b(effort|rip|belt)\b|^(resp )?sum$",
        r"^resp(iration|iratory)?( \d)?$",
    ),
    "airflow": (
        r"^(resp )?(air ?)?flow$",
        r"\b((oro)?nasal\w*|can+ula|naf|n ?pres\w*|ptaf)\b",
        r"\b(\w?flow|airflow|therm(istor|istance|ocouple|o)?|flux|fluss)\b|^new ?air$",
    ),
    "ppg": (r"\b(pleth\w*|ppg|photopleth\w*|bvp|pulse? ?wave\w*)\b",),
    "spo2": (
        r"^s[pa]? ?(o 2|02)$",
        r"^((o 2|oxygen) )?sat(uration)?$|^osat$",
        r"\bs[pa]? ?(o 2|02)\b|\bsaturation\b",
    ),
    "eeg": (
        r"\bc [34] ?[am] [12]\b",
        r"\bc [34] ?(cz|fpz|o [12])\b",
        r"^eeg( \d)?$|\beeg c [34]\b",
        rf"\beeg\b|^{_ELECTRODE} ?([am] [12]|{_ELECTRODE})$",
        r"^c [34]$",
        r"^(fp|f|c|p|o) ?[1-4z]$",
    ),
}
# The transducer field settles what a label leaves open, as in "Resp" from a thermistor.
_TRANSDUCERS = {"effort": r"\b(belt|effort|inductance)\b", "airflow": r"\b(thermist|cannula|nasal)"}

# Channels that are about a signal but are not the signal.
_DERIVED = re.compile(
    r"\b(imp|imped\w*|inductance|rate|hr|bpm|rr|rri|freq\w*|phase|limit\w*|quality|status|stat|"
    r"off|leak|snor\w*|event|marker|amplitude|ptt|pwa)\b"
)
_OTHER_KIND = {
    "ecg": r"\b(resp|edr|emg|eog)\b",
    "effort": r"\b(\w*flow|e[ckemo]g|temp\w*|acc\w*|pos\w*)\b",
    "airflow": r"\b(rip|x ?flow|blood|temp\w*|co 2)\b",
    "ppg": r"\b(resp|chest|thor\w*|abd\w*)\b",
    "spo2": r"\b(pleth\w*|ppg|pulse|pr|wave\w*)\b",
    "eeg": r"\b(e[ckmo]g|loc|roc|e [12]|chin)\b",
}
_DERIVED_UNITS = re.compile(r"^(k?ohms?|k?ω|bpm|.*/ ?min|rpm|hz|h|m?s|°|deg\w*|db)$")
_FLOW_UNIT = re.compile(r"^m?l ?/ ?(min|m|s)$")


def rank(kind: str, label: str, unit: str, transducer: str) -> int | None:
    """Return how well a channel fits a kind, 0 being best, or None if it does not.

    Examples
    --------
    >>> [rank("ecg", label, "", "") for label in ("ECG II", "EKG", "ECG Impédance")]
    [0, 1, None]
    """
    words, sensor, unit = _words(label), _words(transducer), unit.strip().lower()
    if _DERIVED.search(words) or re.search(_OTHER_KIND[kind], words):
        return None
    if _DERIVED_UNITS.match(unit) and not (kind == "airflow" and _FLOW_UNIT.match(unit)):
        return None
    patterns = _PATTERNS[kind]
    if kind in _TRANSDUCERS and re.search(_PATTERNS["effort"][-1], words):
        told = [k for k, pattern in _TRANSDUCERS.items() if re.search(pattern, sensor)]
        if told:
            return len(patterns) if kind in told else None
    return next((i for i, pattern in enumerate(patterns) if re.search(pattern, words)), None)


def _words(text: str) -> str:
    """Return lower-case words and numbers without accents: "SpO₂_raw" is "spo 2 raw"."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall(r"[a-z]+|\d+", letters))
