"""What the commands do with one recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cardiosleep.core import Epochs, Hypnogram, InputError, Recording, stage_labels
from cardiosleep.core._plausibility import MIN_RATE_HZ
from cardiosleep.core._stages import count_stages
from cardiosleep.io import read_recording, write_hypnogram

from ._plan import Task
from ._table import write_table


@dataclass(frozen=True)
class StageJob:
    """Stage a recording, and write its hypnogram and perhaps its report."""

    model: Any
    model_path: Path | None
    reading: Mapping[str, Any]
    lights: Mapping[str, Any]
    report: bool | Path

    def outputs(self, task: Task) -> list[Path]:
        if isinstance(self.report, Path):
            return [task.output, self.report]
        return [task.output, task.output.with_suffix(".html")] if self.report else [task.output]

    def inputs(self) -> list[Path]:
        return [path for path in (self.model_path, self.reading.get("hypnogram")) if path]

    def __call__(self, task: Task, outputs: list[Path]) -> tuple[str, Sequence[str]]:
        # Without a report the scorer's stages are of no use, so a fault in them must not matter.
        unused: dict[str, Any] = {} if self.report else {"stages": False}
        night = read_recording(task.source, **self.reading, **unused)
        hypnogram = stage_with(self.model, night, self.lights)
        if outputs[0].suffix.lower() == ".parquet":
            table = hypnogram.to_frame()
            table.insert(0, "recording", task.name)
            write_table(table, outputs[0])
        else:
            write_hypnogram(hypnogram, outputs[0])
        if self.report:
            from cardiosleep.report import write_report

            write_report(night, hypnogram, outputs[1], reference=night.hypnogram, **self.lights)
        return repr(hypnogram).strip("<>"), _notes_on_what_was_read(self.model, night)


@dataclass(frozen=True)
class FeaturesJob:
    """Write a row of features for each 30 s of a recording."""

    features: Any
    reading: Mapping[str, Any]

    def outputs(self, task: Task) -> list[Path]:
        return [task.output]

    def inputs(self) -> list[Path]:
        return []

    def __call__(self, task: Task, outputs: list[Path]) -> tuple[str, Sequence[str]]:
        import pandas as pd

        night = read_recording(task.source, **self.reading, stages=False)
        epochs = Epochs(night)
        values = self.features.fit_transform(epochs)
        table = pd.DataFrame(values, columns=self.features.get_feature_names_out())
        table.insert(0, "onset", epochs.onsets)
        table.insert(0, "recording", task.name)
        write_table(table, outputs[0])
        return f"{values.shape[1]} features of {len(values)} epochs", night.notes


def stage_with(model: Any, night: Recording, lights: Mapping[str, Any]) -> Hypnogram:
    """Return the hypnogram that a stager, or any classifier on epochs, gives."""
    if hasattr(model, "stage"):
        return model.stage(night, **lights)
    if lights:
        raise InputError("This model is a plain pipeline, which takes no lights. Leave them out.")
    scheme = stage_labels(count_stages(model.classes_))
    has_proba = hasattr(model, "predict_proba") and len(scheme) == len(model.classes_)
    return Hypnogram(
        model.predict(night),
        start_time=night.start_time,
        classes=model.classes_ if has_proba else None,
        probabilities=model.predict_proba(night) if has_proba else None,
    )


def _notes_on_what_was_read(model: Any, night: Recording) -> Sequence[str]:
    if not hasattr(model, "select_source"):
        return night.notes
    source = model.select_source(night)
    unused = set(MIN_RATE_HZ) - {source, *getattr(model, "channels_", ())}
    notes = [note for note in night.notes if note.partition(":")[0] not in unused]
    return [*notes, f"Staged from {source}."]
