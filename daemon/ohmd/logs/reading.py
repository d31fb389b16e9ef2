"""Opens a log, finds its table, and returns the columns that were asked for."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Unpack

from ohmd.errors import InputError
from ohmd.logs.collector import Collector, RowOptions
from ohmd.logs.columns import Column, Unsettled
from ohmd.logs.layout import ColumnRequest, Line, find_layout
from ohmd.logs.log import Log
from ohmd.logs.rows import Unclear
from ohmd.logs.text import numbered_lines
from ohmd.logs.workbook import is_zip, sheet_lines


class Options(RowOptions, total=False):
    """These options add what the file itself leaves open."""

    delimiter: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None


def read_columns(path: Path, columns: Sequence[Column], **options: Unpack[Options]) -> list[Any]:
    return read_log(path, columns, **options).columns


def read_log(path: Path, columns: Sequence[Column], **options: Unpack[Options]) -> Log:
    collector: Collector | None = None

    def take_block(lines: range, text: str) -> bool:
        return collector is not None and collector.take_block(lines, text)

    lines, delimiter = open_table(path, options, take_block)
    filters = [name for name, _ in options.get("where", ())]
    request = ColumnRequest(columns, filters, delimiter, options.get("decimal"))
    try:
        layout, body = find_layout(lines, request)
        collector = Collector(layout, request, options, in_sheet=is_zip(path))
        collector.read(body)
        return collector.finish(columns)
    except Unclear as unclear:
        raise unclear.about(path) from None
    except Unsettled as error:
        raise InputError(f"{path}: {error}") from None


def open_table(
    path: Path, options: Options, take_block: Callable[[range, str], bool] = lambda *_: False
) -> tuple[Iterator[Line], str | None]:
    """Return the lines of a text file or a workbook that are not blank, and a known delimiter."""
    delimiter = options.get("delimiter")
    if is_zip(path):
        source, delimiter = sheet_lines(path, options.get("sheet")), "\t"
    elif options.get("sheet") is not None:
        raise InputError(f"--sheet is for a workbook, and {path} is not one")
    else:
        source = numbered_lines(path, options.get("encoding"), take_block)
    return _within(source, *options.get("lines", (1, None))), delimiter


def _within(lines: Iterator[Line], first: int, last: int | None) -> Iterator[Line]:
    for line in lines:
        if last and line[0] > last:
            return
        if line[0] >= first and line[1] and not line[1].isspace():
            yield line
        if line[0] == last:
            return
