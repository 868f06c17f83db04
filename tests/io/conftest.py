import numpy as np
import pytest

from cardiosleep.io._wfdb import _import_wfdb


@pytest.fixture(scope="session")
def wfdb():
    return _import_wfdb()


def _field(value, width):
    return (value if isinstance(value, bytes) else str(value).encode()).ljust(width)[:width]


@pytest.fixture(scope="session")
def make_edf(tmp_path_factory):
    """Write a file byte by byte, so that it can be as odd as real ones.

    A channel is (label, unit, integers of shape (n_records, n)), and by default its physical
    values are those integers. `stamps` adds the time-keeping annotations of EDF+.
    """

    def make(channels, *, stamps=None, bdf=False, ranges=(-1000, 1000, -1000, 1000), **changes):
        labels, units = [c[0] for c in channels], [c[1] for c in channels]
        width = 3 if bdf else 2
        data = [np.array(c[2], "<i4")[..., None].view("u1")[..., :width] for c in channels]
        data = [block.reshape(len(block), -1) for block in data]
        if stamps is not None:
            labels, units = [*labels, "BDF Annotations" if bdf else "EDF Annotations"], [*units, ""]
            texts = [f"+{stamp}\x14\x14".encode().ljust(30, b"\0") for stamp in stamps]
            data.append(np.array([list(text) for text in texts], "u1"))
        n = len(labels)
        fixed = {
            "version": (b"\xffBIOSEMI" if bdf else 0, 8),
            "patient": ("X", 80),
            "recording": ("", 80),
            "date": ("02.03.21", 8),
            "clock": ("22.30.05", 8),
            "header_bytes": (256 * (n + 1), 8),
            "reserved": ("" if stamps is None else "BDF+D" if bdf else "EDF+D", 44),
            "n_records": (len(data[0]), 8),
            "record_s": (1, 8),
            "n_signals": (n, 4),
        }
        counts = changes.pop("counts", [block.shape[1] // width for block in data])
        raw = b"".join(_field(changes.pop(k, value), size) for k, (value, size) in fixed.items())
        assert not changes
        columns = [(labels, 16), ([""] * n, 80), (units, 8), *(([x] * n, 8) for x in ranges)]
        columns += [([""] * n, 80), (counts, 8), ([""] * n, 32)]
        raw += b"".join(_field(value, size) for values, size in columns for value in values)
        path = tmp_path_factory.mktemp("edf") / "night.edf"
        path.write_bytes(raw + np.hstack(data).tobytes())
        return path

    return make
