"""A table in JSON Canvas is a text in Markdown, beside its data. Edits to the text come back."""

from collections import Counter
from collections.abc import Sequence

from hub.canvas_files import markdown
from hub.spreadsheets import check_area
from hub_protocol.tables import FIELDS, Cell, Table, row_handle, row_named_by, table_data
from hub_protocol.values import JsonObject


def grid_of(data: JsonObject) -> list[list[str]]:
    """The headings and then the rows."""
    check_area(table := Table(data))
    return [[column.heading for column in table.columns], *table.grid()]


def text_of(label: str, data: JsonObject) -> str:
    headings, *rows = grid_of(data)
    title = f"# {markdown.escaped(label)}\n\n" if label.strip() else ""
    return title + markdown.table_text(headings, rows)


def split(text: str) -> tuple[str, str]:
    """The label, and the rest."""
    title, _, rest = text.partition("\n")
    return (markdown.unescaped(title[2:]), rest) if title.startswith("# ") else ("", text)


def take_edits(node: JsonObject, text: str, edges: Sequence[JsonObject]) -> None:
    """Changes the payloads of a table and its edges, if its text is not as it was written."""
    data = node["data"]
    before, after = (markdown.table_in(split(each)[1]) for each in (text_of("", data), text))
    if after == before:
        return
    rest = {name: value for name, value in data.items() if name not in FIELDS}
    if after is None or before is None:
        node |= {"node_type": "note", "data": rest | {"text": split(text)[1].strip()}}
        for edge in edges:
            _reanchor(edge, node["id"], Table(data), {}, {})
        return

    old, columns = Table(data), _matches(before[0], after[0])
    key = next((new for new, at in columns.items() if at == 0), 0)
    rows = _matches([row[0] for row in before[1:]], [row[key] for row in after[1:]])

    def cell(row: int, column: int, text: str) -> Cell:
        if row not in rows or column not in columns:
            return Cell(text)
        was = old.cell(rows[row], old.columns[columns[column]].id)
        is_unchanged = text == before[rows[row] + 1][columns[column]]
        return was if is_unchanged else was._replace(value=text)

    cells = [[cell(y, x, text) for x, text in enumerate(row)] for y, row in enumerate(after[1:])]
    new = Table(made := table_data(cells, after[0] if any(after[0]) else None))
    for at, was in rows.items():
        if source := (old.row(was) or {}).get("source_ref"):
            made["rows"][at]["source_ref"] = source
    node["data"] = rest | made
    row_ids = {was: new.row_ids[at] for at, was in rows.items()}
    column_ids = {old.columns[was].id: new.columns[at].id for at, was in columns.items()}
    for edge in edges:
        _reanchor(edge, node["id"], old, row_ids, column_ids)


def _matches(before: Sequence[str], after: Sequence[str]) -> dict[int, int]:
    """For rows or columns, by the new position the old one.

    A name that is there once is followed. Any other stays in place, unless something has moved.
    """
    old, new = Counter(before), Counter(after)
    places = {name: at for at, name in enumerate(before) if old[name] == new[name] == 1}
    found = {at: places[name] for at, name in enumerate(after) if name in places}
    is_still = len(before) == len(after) and all(at == was for at, was in found.items())
    return {at: at for at in range(len(after))} if is_still else found


def _reanchor(
    edge: JsonObject, node: str, old: Table, rows: dict[int, str], columns: dict[str, str]
) -> None:
    """One whose row or column is gone leads to the whole node, and never to another cell."""
    for end in ("source", "target"):
        handle = edge[f"{end}_handle"]
        if edge[end] != node or not isinstance(handle, str) or row_named_by(handle) is None:
            continue
        at = old.index_of(row_named_by(handle))
        row = None if at is None else rows.get(at)
        if end == "source" and (col := edge["data"].get("col")) is not None:
            stored = {0: "key", 1: "value"}.get(col, f"cell{col}") if type(col) is int else str(col)
            edge["data"]["col"] = columns.get(stored, col)
            row = row if stored in columns else None
        edge[f"{end}_handle"] = row and row_handle(row)
