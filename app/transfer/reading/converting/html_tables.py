"""Makes each table a plain grid with a header row, which is all that Markdown can hold."""

from copy import deepcopy

from lxml import etree, html
from lxml.html import HtmlElement

from app.errors import Invalid

_ROWS = etree.XPath("tr | thead/tr | tbody/tr | tfoot/tr | form/tr")
_PARTS = etree.XPath(". | thead | tbody | tfoot | caption")
_MAX_SPAN = 1000
# Merged cells are repeated, so a few of them could fill the memory.
_MAX_ADDED_BYTES = 4_000_000
_EMPTY_CELL_BYTES = len("<td></td>")
_CELL_ROLES = {"cell": "td", "gridcell": "td", "columnheader": "th", "rowheader": "th"}

Grid = list[list[HtmlElement]]


def tables_from_roles(page: HtmlElement) -> None:
    """Some sites build a table from other elements, and name its parts only in their roles."""
    for outer in reversed(page.xpath("//*[@role='table' or @role='grid'][not(self::table)]")):
        table = html.Element("table")
        for row in outer.xpath(".//*[@role='row'][not(self::tr)]"):
            cells = [cell for cell in row if cell.get("role") in _CELL_ROLES]
            if cells and len(cells) == len(row):
                row.tag, row.tail = "tr", None
                table.append(row)
                for cell in cells:
                    cell.tag = _CELL_ROLES[cell.attrib["role"]]
        if len(table):
            outer.append(table)


def simplify_tables(page: HtmlElement) -> None:
    copier = _Copier()
    for table in list(page.iter("table")):
        rows = _ROWS(table)
        grid = [[cell for cell in row if cell.tag in ("td", "th")] for row in rows]
        if next(table.iterancestors("table"), None) is not None:
            _as_lines(table, rows, grid)
        elif _is_layout(table, grid):
            for element in (*_PARTS(table), *rows, *(cell for cells in grid for cell in cells)):
                element.tag = "div"
        else:
            _fill(rows, grid, copier)


def _is_layout(table: HtmlElement, grid: Grid) -> bool:
    """Older pages and notes use a table only to place their text."""
    if table.get("role") == "presentation" or max(map(len, grid), default=0) < 2:
        return True
    has_header = any(cell.tag == "th" for cells in grid for cell in cells)
    return not has_header and bool(table.xpath(".//table | .//h1"))


def _as_lines(table: HtmlElement, rows: list[HtmlElement], grid: Grid) -> None:
    for element in (*_PARTS(table), *rows):
        element.tag = "div"
    for cells in grid:
        for place, cell in enumerate(cells):
            cell.tag, cell.text = "span", (" | " if place else "") + (cell.text or "")


class _Copier:
    def __init__(self) -> None:
        self._bytes = 0

    def copy(self, cell: HtmlElement | None) -> HtmlElement:
        self._bytes += _EMPTY_CELL_BYTES if cell is None else len(etree.tostring(cell))
        if self._bytes > _MAX_ADDED_BYTES:
            raise Invalid("The merged cells of its tables are too large to write out.")
        return html.Element("td") if cell is None else deepcopy(cell)


def _span(cell: HtmlElement, name: str) -> int:
    written = cell.attrib.pop(name, "").strip()
    if not (written.isdecimal() and len(written) < 9):
        return 1
    return min(int(written) or (_MAX_SPAN if name == "rowspan" else 1), _MAX_SPAN)


def _fill(rows: list[HtmlElement], grid: Grid, copier: _Copier) -> None:
    """Repeats a merged cell in every place that it covers, so that no later cell moves."""
    from_above: dict[int, tuple[HtmlElement, int]] = {}  # By column: a cell and its last row.
    for number, (row, cells) in enumerate(zip(rows, grid, strict=True)):
        from_above = {at: held for at, held in from_above.items() if held[1] >= number}
        placed = {column: copier.copy(cell) for column, (cell, _) in from_above.items()}
        is_title = len(cells) == 1 and not placed
        column = 0
        for cell in cells:
            width, height = _span(cell, "colspan"), _span(cell, "rowspan")
            for repeat in range(1 if is_title else width):
                while column in placed:
                    column += 1
                placed[column] = copier.copy(cell) if repeat else cell
                if height > 1:
                    from_above[column] = cell, number + height - 1
        if len(placed) > len(cells):
            row[:] = [
                placed[at] if at in placed else copier.copy(None) for at in range(max(placed) + 1)
            ]
    # With no header, the library takes a small table of links for layout and drops its empty cells.
    header = next(row for row in rows if len(row))
    header.extend(copier.copy(None) for _ in range(max(map(len, rows)) - len(header)))
    for cell in header.findall("td"):
        cell.tag = "th"
