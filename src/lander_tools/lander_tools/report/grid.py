"""A table of coloured cells, each of which shows its story and a command when it is clicked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import NamedTuple

_STYLE = """
.grid { font-size: 12px; line-height: 15px; border-collapse: separate; border-spacing: 1px; }
.grid thead { position: sticky; top: 0; background: #fff; }
.grid th, .grid td { padding: 0 6px; text-align: center; white-space: nowrap; }
.grid thead th[colspan] { border-bottom: 2px solid #7a8594; }
.grid tbody th { text-align: right; font-weight: normal; }
.grid td[data-command] { cursor: pointer; min-width: 18px; }
.grid td:focus, .grid td.chosen { outline: 2px solid #1c2430; }
.key { display: inline-block; min-width: 22px; margin-right: 5px; text-align: center; }
#cell { position: sticky; bottom: 0; background: #f4f6f9; padding: 8px 12px; font-size: 13.5px;
        white-space: pre-wrap; border-top: 1px solid #7a8594; }
#cell code { display: block; margin-top: 6px; user-select: all; }
"""
_SHOW = """
document.querySelector('.grid').addEventListener('focusin', ({target}) => {
  document.querySelector('.grid .chosen')?.classList.remove('chosen');
  target.classList.add('chosen');
  const box = document.getElementById('cell');
  box.firstChild.textContent = target.title;
  box.lastChild.textContent = target.dataset.command;
  box.hidden = false;
});
"""


class Cell(NamedTuple):
    colour: str
    mark: str
    story: str
    command: str


@dataclass(frozen=True)
class Grid:
    heading: str
    caption: str
    columns: Sequence[tuple[str, str]]  # the title of its group, and its own
    rows: Mapping[str, Sequence[Cell | None]]  # by title
    legend: Mapping[str, tuple[str, str]]  # colour and mark, by meaning

    def html(self) -> str:
        """All text is escaped here. A page has room for one grid."""
        keys = " &emsp; ".join(
            f'<span class="key" style="background:{colour}">{escape(mark) or "&nbsp;"}</span>'
            + escape(meaning)
            for meaning, (colour, mark) in self.legend.items()
        )
        groups = "".join(
            f'<th colspan="{len(list(members))}">{escape(group)}</th>'
            for group, members in groupby(group for group, _ in self.columns)
        )
        titles = "".join(f"<th>{escape(title)}</th>" for _, title in self.columns)
        rows = "\n".join(
            f"<tr><th>{escape(title)}</th>{''.join(map(_cell, cells))}</tr>"
            for title, cells in self.rows.items()
        )
        return (
            f'<style>{_STYLE}</style><p class="caption">{escape(self.caption)}</p><p>{keys}</p>'
            f'<table class="grid"><thead><tr><th></th>{groups}</tr><tr><th></th>{titles}</tr>'
            f"</thead><tbody>{rows}</tbody></table>"
            f'<div id="cell" hidden><span></span><code></code></div><script>{_SHOW}</script>'
        )


def _cell(cell: Cell | None) -> str:
    if cell is None:
        return "<td></td>"
    return (
        f'<td tabindex="0" style="background:{cell.colour}" title="{escape(cell.story)}" '
        f'data-command="{escape(cell.command)}">{escape(cell.mark)}</td>'
    )
