"""The options that settle how a file is read. Each is a keyword of the library's readers."""

import argparse
from collections.abc import Iterable
from typing import Any

CHANNELS = ("ecg", "effort", "airflow", "ppg", "spo2", "eeg", "beats")
TABLES = ("rr", "heart_rate", "time", "time_unit", "rate_hz", "encoding", "sheet")
SCORINGS = ("coding", "column", "epoch_s", "offset_s")


def _choice(text: str) -> str | bool:
    return False if text.lower() == "none" else text


def _column(text: str) -> str | int:
    return int(text) if text.isdigit() else text


def _coding(text: str) -> str | dict[str, str]:
    if "=" not in text:
        return text
    pairs = (item.partition("=") for item in text.split(","))
    return {code.strip(): stage.strip() for code, _, stage in pairs}


_OPTIONS: dict[str, tuple[Any, str, str]] = {
    **{kind: (_choice, "LABEL", f"the {kind} channel, or 'none'") for kind in CHANNELS},
    "beats": (_choice, "NAME", "the WFDB annotation file, or the column of beat times"),
    "rr": (_choice, "COLUMN", "a table's beat intervals"),
    "heart_rate": (_choice, "COLUMN", "a table's heart rate"),
    "time": (_choice, "COLUMN", "a table's times"),
    "time_unit": (str, "UNIT", "of those times: s, ms, us, ns, min or h"),
    "rate_hz": (float, "HZ", "rows per second of a table without times"),
    "encoding": (str, "NAME", "the code page of a text file"),
    "sheet": (str, "NAME", "the sheet of a workbook"),
    "coding": (_coding, "NAME", "what stage codes mean: yasa, profusion... or 0=W,1=N1,..."),
    "column": (_column, "COLUMN", "the hypnogram's column of stages"),
    "epoch_s": (float, "S", "how long each of its labels lasts"),
    "offset_s": (float, "S", "seconds from the recording's start to the hypnogram's"),
}


def add_arguments(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    """Declare some of the options."""
    group = parser.add_argument_group("reading", "Needed only where a file is ambiguous.")
    for name in names:
        kind, metavar, text = _OPTIONS[name]
        group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return those of the options that were used."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}
