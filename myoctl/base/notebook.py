"""Plain tables for a notebook, which brings its own style. Every cell is text."""

from collections.abc import Iterable, Sequence

from myoctl.base.errors import printable


def html_table(caption: str, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """Each row starts with its name."""
    lines = ["".join(_cell("th", name) for name in header)] if header else []
    lines += [_cell("th", name) + "".join(_cell("td", c) for c in cells) for name, *cells in rows]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    # The classes keep MathJax from reading a label with dollar signs as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore">{_cell("caption", caption)}{body}</table>'


def _cell(kind: str, text: str) -> str:
    from html import escape  # here, so that the daemon does not carry its table of entities

    return f'<{kind} style="text-align:left">{escape(printable(text))}</{kind}>'
