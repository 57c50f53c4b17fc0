"""A page as plain text and figures, and the one place that turns it into HTML."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from pathlib import Path

from rtmsim.errors import InputError
from rtmsim.report.html.charts import Figure
from rtmsim.results.files import replacing

# The browser itself refuses any request to the network.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


@dataclass
class Note:
    text: str


@dataclass
class Strong:
    """A cell that stands out."""

    text: str


@dataclass
class Tiles:
    """A row of headline figures, each with a label, the figure and a remark."""

    tiles: list[tuple[str, str, str]]


@dataclass
class Table:
    """The first `left` columns are text. A row of one cell is a heading, and a cell's later lines are small."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str | Strong]]
    left: int = 1
    most_rows: int = 200


@dataclass
class Chart:
    """A titled chart. With several `views`, buttons choose among them."""

    title: str
    views: dict[str, Figure]


# A string is a paragraph.
Block = str | Note | Tiles | Table | Chart


@dataclass
class Section:
    """A part of a page. `tab` is its name in the menu."""

    tab: str
    title: str
    blocks: Sequence[Block]


@dataclass
class Page:
    """A whole page. Its `warnings` stand above the first section."""

    title: str
    subtitle: str
    sections: list[Section]
    warnings: Sequence[str] = ()


def write_page(page: Page, path: Path) -> Path:
    """Writes a page as one HTML file that needs no network, and returns its path."""
    content = _html(page).encode(errors="replace")
    try:
        with replacing(path) as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path


def _html(page: Page) -> str:
    own = files(__package__)
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    numbered = list(enumerate(page.sections))
    menu = "".join(f'<a href="#section-{n}">{escape(section.tab)}</a>' for n, section in numbered)
    sections = "\n".join(
        f'<section id="section-{n}">{_tag("h2", section.title)}{"".join(map(_block, section.blocks))}</section>'
        for n, section in numbered
    )
    alerts = "".join(f'<p class="alert"><strong>Warning.</strong> {escape(text)}</p>' for text in page.warnings)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">{_tag("title", page.title)}
<style>{(own / "page.css").read_text("utf-8")}</style></head>
<body><header>{_tag("h1", page.title)}{_tag("p", page.subtitle)}</header><nav>{menu}</nav>
<main>{alerts}{sections}</main>
<script>{plotly}</script>
<script>{(own / "page.js").read_text("utf-8")}</script></body></html>
"""


def _tag(name: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _block(block: Block) -> str:
    match block:
        case Note(text):
            return _tag("p", text, "note")
        case Tiles(tiles):
            shown = (f"<div>{_tag('span', a)}{_tag('strong', b)}{_tag('small', c)}</div>" for a, b, c in tiles)
            return f'<div class="tiles">{"".join(shown)}</div>'
        case Table():
            return _table(block)
        case Chart(title, views):
            data = json.dumps(list(views.values()), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
            buttons = "".join(_tag("button", name) for name in views) if len(views) > 1 else ""
            return (
                f'<figure><figcaption>{_tag("span", title)}<div>{buttons}</div></figcaption><div class="plot"></div>'
                f'<script type="application/json">{data}</script></figure>'
            )
    return _tag("p", block)


def _table(table: Table) -> str:
    def cells(name: str, row: Iterable[str | Strong]) -> Iterable[str]:
        for n, cell in enumerate(row):
            first, _, rest = (cell.text if isinstance(cell, Strong) else cell).partition("\n")
            text = _tag("strong", first) if isinstance(cell, Strong) else escape(first)
            style = ' class="text"' if n < table.left else ""
            yield f"<{name}{style}>{text}{_tag('small', rest) if rest else ''}</{name}>"

    rows = [
        f'<th class="heading" colspan="{len(table.headers)}">{escape(str(row[0]))}</th>'
        if len(row) == 1
        else "".join(cells("td", row))
        for row in table.rows[: table.most_rows]
    ]
    head, body = "".join(cells("th", table.headers)), "".join(f"<tr>{row}</tr>" for row in rows)
    more = _block(Note(f"The first {len(rows):,} rows of {len(table.rows):,}.")) if len(rows) < len(table.rows) else ""
    return f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>{more}'
