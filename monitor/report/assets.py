"""The HTML, the stylesheet and the scripts that the live page and the report share."""

from functools import cache
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

from monitor.errors import InputError

_STATIC = files("monitor.report") / "static"
_STYLES = ("theme", "layout", "lists", "overview", "stream", "boards", "controls")
_SCRIPTS = (
    *("dom", "format", "states", "parts", "ticks", "scales", "lines", "advice"),
    *("dialog", "answers", "strike", "settings", "import"),
    *("filters", "overview", "incidents", "alarms", "groups", "boards", "board", "input"),
    *("plot", "figure", "figure-layout", "chart", "chart-card", "facts", "records", "stream"),
    *("report-source", "live-source", "masthead", "theme", "app"),
)


def policy(scripts: str, *more: str) -> str:
    """A Content-Security-Policy. plotly.js writes styles of its own, so those cannot be pinned."""
    closed = ("default-src 'none'", "base-uri 'none'", "form-action 'none'", "img-src data:")
    return "; ".join([*closed, "style-src 'self' 'unsafe-inline'", f"script-src {scripts}", *more])


def document(title: str, head: str, tail: str) -> str:
    """`head` and `tail` are HTML; `title` is text."""
    return Template(_read("index.html")).substitute(title=escape(title), head=head, tail=tail)


@cache
def stylesheet() -> str:
    return "\n".join(_read(f"{name}.css") for name in _STYLES)


@cache
def script() -> str:
    """The files share one scope. They are no modules, which a page opened from disk could not import."""
    return "\n".join(['(() => {\n"use strict";', *(_read(f"{name}.js") for name in _SCRIPTS), "})();\n"])


def plotly_path() -> Path:
    """Found without importing plotly, which is slow."""
    package = find_spec("plotly")
    path = Path(package.origin).parent / "package_data/plotly.min.js" if package and package.origin else None
    if path is None or not path.is_file():
        raise InputError("the charts need plotly.js: pip install plotly")
    return path


def _read(name: str) -> str:
    return (_STATIC / name).read_text("utf-8")
