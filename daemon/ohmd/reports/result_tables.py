"""The tables of a certificate's results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from ohmd.reports.blocks import Block, Blocks
from ohmd.reports.certificate import Certificate
from ohmd.reports.coefficients import coefficient_table
from ohmd.reports.text import PrintedQuantity
from ohmd.runs.description import PointTable


def result_tables(
    certificate: Certificate, make: Blocks, *, in_brief: bool = False
) -> Iterator[Block]:
    """`in_brief` leaves out what stands beside the item's main quantity."""
    results = {one.name: one for one in certificate.results}
    if table := certificate.job.point_table(certificate.record):
        yield _points(table, results, make)
        by_point = {
            name
            for names in (*table.quantities.values(), *table.figures.values())
            for name in names
        }
        results = {name: one for name, one in results.items() if name not in by_point}
    # The coefficients have a table of their own. One that is a resistance is a result as well.
    for stated in certificate.coefficients:
        if results.pop(stated.name, None) and stated.quantity.unit == "ohm":
            results = {stated.name: stated.rounded_to_U()} | results
    listed = list(results.values())
    if first := results.pop(certificate.main_quantity or "", None):
        listed = [first, *certificate.comparisons, *(() if in_brief else results.values())]
    else:
        listed += certificate.comparisons
    header = ["Quantity", "Value", "U", "Relative U", "k", "p"]
    rows = [_row(stated, certificate) for stated in listed]
    required = [make.say(text) for row in rows for text in row[1:3]]
    if not any(row[3] for row in rows):
        header, *rows = ([*row[:3], *row[4:]] for row in (header, *rows))
    main = [place for place, one in enumerate(listed) if one.name == certificate.main_quantity]
    if rows:
        yield make.table(header, rows) | {"strong": main, "required": required}
    if not in_brief:
        yield from coefficient_table(certificate, make)


def _row(stated: PrintedQuantity, certificate: Certificate) -> list[str]:
    label, value = label_on_paper(stated, certificate), stated.printed()[0]
    if stated.U is None:
        return [label, value, "", "", "", ""]
    has_relative = certificate.has_relative_U(stated)
    relative = stated.relative_to(stated.quantity.value).printed()[1] if has_relative else ""
    return [label, value, stated.marked_U(), relative, stated.k, stated.p]


def label_on_paper(stated: PrintedQuantity, certificate: Certificate) -> str:
    """Return its label without the name that the station file has for its thing."""
    name, colon, rest = stated.label.partition(": ")
    if [name] == list(certificate.items) and colon:
        return rest
    owner = (certificate.equipment.titles | certificate.items_in_words).get(name, name)
    return f"{owner}{colon}{rest}" if colon else stated.label


def _points(table: PointTable, results: Mapping[str, PrintedQuantity], make: Blocks) -> Block:
    header = [table.heading, *table.figures]
    columns = [list(table.points), *(list(texts.values()) for texts in table.figures.values())]
    stated = [[results[name] for name in names] for names in table.quantities.values()]
    for heading, own in zip(table.quantities, stated, strict=True):
        # A column is easier to read with one prefix all the way down.
        largest = max(one.powers[0] for one in own), max(one.powers[1] for one in own)
        powers = None if table.spans_decades else largest
        header += [heading, "U"]
        columns.append([one.printed(powers)[0] for one in own])
        columns.append([one.marked_U(powers) for one in own])
    required = [make.say(text) for column in columns[1:] for text in column]
    rows: list[Sequence[PrintedQuantity]] = list(zip(*stated, strict=True))
    columns.append([_distinct(one.k for one in row) for row in rows])
    columns.append([_distinct(one.p for one in row) for row in rows])
    rows_of_text = zip(*columns, *table.texts.values(), strict=True)
    return make.table([*header, "k", "p", *table.texts], rows_of_text) | {"required": required}


def _distinct(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))
