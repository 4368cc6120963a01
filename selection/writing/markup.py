"""HTML with no script and no outside file.

Every text reaches the page through `tag`, which escapes it. The plots are embedded SVG images,
which a browser draws with its own fonts and in which it runs nothing.
"""

import base64
import html
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2126; background: white;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; margin-bottom: .5rem; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #d5d9de; }
aside { background: #eef4fa; border-left: 4px solid #1f66ad; padding: .6rem 1rem; }
aside.warning { background: #fdf1e8; border-color: #c2410c; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .8rem 0; }
th, td { padding: .15rem .8rem; text-align: right; border-bottom: 1px solid #e6e9ec; }
td:not(:first-child) { white-space: nowrap; }
.words td { white-space: normal; }
th:first-child, td:first-child, .words th, .words td { text-align: left; }
figure { margin: 1.2rem 0; break-inside: avoid; }
figcaption { color: #4d555e; font-size: .9rem; }
img { width: 100%; max-width: 48rem; }
.scroll { overflow-x: auto; }
.scroll img { min-width: 32rem; }
.panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(17rem, 1fr)); gap: .8rem; }
.note { color: #4d555e; font-size: .9rem; }
aside + aside { margin-top: .6rem; }
pre { background: #f4f5f7; padding: .7rem 1rem; white-space: pre-wrap; font-size: .85rem;
      overflow-wrap: anywhere; }
summary { cursor: pointer; color: #1f66ad; }
</style>"""


class Markup(str):
    """HTML that is already safe."""


def figure(draw: Callable[..., Any], subject: Any, caption: str, height: float = 4) -> Markup:
    """Embed the plot that ``draw(subject, ax=...)`` makes. On a narrow screen it scrolls."""
    plot = image(draw, subject, caption.partition(". ")[0], (7.5, height))
    return tag("figure", tag("div", plot, class_="scroll"), tag("figcaption", caption))


def panels(images: Iterable[Markup], caption: str) -> Markup:
    """Put small images side by side, as far as the screen allows."""
    return tag("figure", tag("div", *images, class_="panels"), tag("figcaption", caption))


def image(draw: Callable[..., Any], subject: Any, title: str, size: tuple[float, float]) -> Markup:
    """Return a plot of this size in inches, as an element."""
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure  # Not pyplot: no window opens, and no state is left.
    except ImportError:
        raise ImportError('The report needs matplotlib: pip install ".[plot]".') from None
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "fixed", "text.usetex": False}
    with rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas = Figure(size, layout="constrained")
        draw(subject, ax=canvas.subplots())
        svg = io.BytesIO()
        canvas.savefig(svg, format="svg", dpi=170, metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return Markup(f'<img src="{source}" alt="{html.escape(title)}">')


def table(header: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> Markup:
    """Return a table."""
    head = tag("thead", tag("tr", *(tag("th", name) for name in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, class_=style), class_="scroll")


def section(title: str, *content: Markup) -> Markup:
    """Return a section under a heading, or nothing if it has no content."""
    return tag("section", tag("h2", title), *content) if content else Markup()


def folded(title: str, content: Markup) -> Markup:
    """Hide `content` until its title is clicked."""
    return tag("details", tag("summary", title), content)


def tag(name: str, *content: object, **attributes: str) -> Markup:
    """Return an element. Whatever is not `Markup` is escaped."""
    inside = "".join(c if isinstance(c, Markup) else html.escape(str(c)) for c in content)
    options = "".join(f' {k.rstrip("_")}="{html.escape(v)}"' for k, v in attributes.items() if v)
    return Markup(f"<{name}{options}>{inside}</{name}>")


def page(title: str, *body: Markup) -> str:
    """Return a whole document."""
    head = tag("head", Markup(_HEAD), tag("title", title))
    document = tag("html", head, tag("body", tag("h1", title), *body), lang="en")
    return f"<!DOCTYPE html>\n{document}\n"
