"""The pieces of a page. Every function escapes the text that it is given."""

import base64
import html
import io
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from ._axes import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A plot is drawn again for narrow screens, since shrinking it would shrink its lettering.
_NARROW = "screen and (max-width: 600px)"
_NARROW_INCHES = 4.0
# Filled areas become pixels: as outlines they would take 1 MB for every 8 h.
_AREA_DPI = 300

_STYLE = """
* { box-sizing: border-box }
body { max-width: 58rem; margin: 0 auto; padding: 1.5rem 1rem; color: #1c2430; background: #fff;
  font: 16px/1.45 system-ui, sans-serif; overflow-wrap: break-word }
h1 { margin: 0; font-size: 1.6rem; line-height: 1.25 }
h2 { margin: 1.8rem 0 .6rem; padding-bottom: .2rem; border-bottom: 1px solid #cfd4dc;
  font-size: 1.15rem; break-after: avoid }
p { margin: .5rem 0 }
.quiet, figcaption, dt { color: #535c6a; font-size: .875rem }
.notice { padding: .5rem .75rem; border-left: 4px solid #f0b429; background: #fdf6e3;
  font-size: .9rem }
dl { display: grid; grid-template-columns: repeat(4, 1fr); gap: .6rem; margin: 1rem 0 }
dl div { padding: .5rem .75rem; border: 1px solid #cfd4dc; border-radius: 6px }
dd { margin: 0; font-size: 1.3rem; font-weight: 600 }
.columns { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 0 2rem;
  align-items: start }
table { width: 100%; margin: .3rem 0 .9rem; border-collapse: collapse; font-size: .9rem;
  font-variant-numeric: tabular-nums }
th, td { padding: .25rem 0 .25rem .6rem; border-bottom: 1px solid #e6e9ee; text-align: right }
td { white-space: nowrap }
th:first-child { padding-left: 0; text-align: left }
tbody th { font-weight: normal }
.text td { text-align: left; white-space: normal; overflow-wrap: anywhere }
.text th { text-align: left }
figure { margin: .5rem 0 }
img { display: block; width: 100%; height: auto }
h3 { margin: 1rem 0 0; font-size: .9rem; break-after: avoid }
ul { margin: .3rem 0; padding-left: 1.2rem }
figure, table, dl, .columns { break-inside: avoid }
@media screen and (max-width: 600px) {
  dl { grid-template-columns: repeat(2, 1fr) }
  .columns { display: block }
}
@page { margin: 14mm }
@media print {
  html { font-size: 11px }
  body { max-width: 160mm; padding: 0; font-size: 1rem }
  h2 { margin-top: 1.1rem }
  th, td { padding-block: .1rem }
}
"""


def escape(text: object) -> str:
    """Return text that a browser shows as it is, in an element or an attribute."""
    return html.escape(printable(text))


def tag(name: str, text: object, css_class: str = "") -> str:
    """Return an element that holds text."""
    attribute = f' class="{css_class}"' if css_class else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def table(head: Sequence[str], rows: Iterable[Sequence[object]], *, text: bool = False) -> str:
    """Return a table whose first column names the rows. Its cells are numbers, unless `text`."""
    body = "\n".join(
        f'<tr><th scope="row">{escape(name)}</th>{"".join(tag("td", x) for x in cells)}</tr>'
        for name, *cells in rows
    )
    top = "".join(f'<th scope="col">{escape(x)}</th>' for x in head)
    opening = '<table class="text">' if text else "<table>"
    return f"{opening}<thead><tr>{top}</tr></thead><tbody>\n{body}\n</tbody></table>"


def cards(values: dict[str, str]) -> str:
    """Return a row of headline figures."""
    inner = "".join(f"<div>{tag('dt', k)}{tag('dd', v)}</div>" for k, v in values.items())
    return f"<dl>{inner}</dl>"


def columns(left: str, right: str) -> str:
    """Return two pieces of markup side by side, or one above the other on a narrow screen."""
    return f'<div class="columns"><div>{left}</div><div>{right}</div></div>'


def figure(
    draw: Callable[["Axes"], object], size: tuple[float, float], alt: str, caption: str
) -> str:
    """Return what `draw` puts on axes of `size` inches, as an embedded image."""
    narrow = ""
    if size[0] > 1.25 * _NARROW_INCHES:
        narrow = f'<source media="{_NARROW}" srcset="{_svg(draw, (_NARROW_INCHES, size[1]))}">'
    image = f'<img alt="{escape(alt)}" src="{_svg(draw, size)}">'
    return f"<figure><picture>{narrow}{image}</picture>{tag('figcaption', caption)}</figure>"


def _svg(draw: Callable[["Axes"], object], size: tuple[float, float]) -> str:
    """Return a data address. Neither pyplot nor the user's back end and style are involved."""
    from matplotlib import style
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with style.context(["default", {"svg.hashsalt": "cardiosleep"}]):
        canvas = Figure(figsize=size, layout="constrained")
        draw(canvas.subplots())
        for ax in canvas.axes:
            for area in ax.findobj(PolyCollection):
                area.set_rasterized(True)
        unstamped = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        canvas.savefig(buffer, format="svg", metadata=unstamped, dpi=_AREA_DPI)
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def page(title: str, parts: Iterable[str]) -> str:
    """Return a whole document around pieces of markup. It may load nothing and run nothing."""
    body = "\n".join(parts)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
{tag("title", title)}
<style>{_STYLE}</style>
</head>
<body><main>
{body}
</main></body>
</html>
"""
