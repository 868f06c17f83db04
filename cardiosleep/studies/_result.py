"""What every study returns."""

import re
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

PROTOCOLS = ("unbiased", "paper")
_P_VALUE = re.compile(r"(published_)?p|p_\w+_vs_\w+")


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """The outcome of a study's ``evaluate``. Printing it gives the whole report.

    Parameters
    ----------
    study : str
        The study's name, such as ``"werteni2014"``.
    protocol : {"unbiased", "paper"}
        The protocol that was run.
    optimistic : bool
        Whether test data reached training or model selection.
    notes : tuple of str
        What was done, and what a reader must know to judge the tables.
    tables : dict of str to DataFrame
        The results by name. ``"summary"`` has the headline figures.

    Examples
    --------
    >>> import pandas as pd
    >>> tables = {"summary": pd.DataFrame({"kappa": [0.5]}, index=["svm"])}
    >>> print(StudyResult("example", "unbiased", False, ("Made up.",), tables))
    example, protocol "unbiased"
    - Made up.
    <BLANKLINE>
    summary
         kappa
    svm   0.50
    """

    study: str
    protocol: str
    optimistic: bool
    notes: tuple[str, ...]
    tables: "dict[str, pd.DataFrame]"

    def _heading(self) -> str:
        mark = " (OPTIMISTIC: test data reached training or selection)" if self.optimistic else ""
        return f'{self.study}, protocol "{self.protocol}"{mark}'

    def __str__(self) -> str:
        lines = [self._heading()]
        for note in self.notes:
            lines += textwrap.wrap(note, 100, initial_indent="- ", subsequent_indent="  ")
        # The summary comes last, where it stays on the screen.
        for name in sorted(self.tables, key=lambda name: name == "summary"):
            table = self.tables[name]
            p_values = {c: "{:.2g}".format for c in table if _P_VALUE.fullmatch(str(c))}
            text = table.to_string(formatters=p_values, float_format="{:.2f}".format, na_rep="-")
            marked = f"{name} (optimistic)" if self.optimistic else name
            lines += ["", marked, *map(str.rstrip, text.splitlines())]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<StudyResult: {self._heading()}, tables {list(self.tables)}>"
