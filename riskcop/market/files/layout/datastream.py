"""Datastream's headers, whose codes for fields are too short to be told from tickers anywhere else."""

import re
from collections.abc import Sequence

from riskcop.market.files.layout.parts import Cells, Column
from riskcop.market.files.vocabulary import Role, role_of
from riskcop.tables import fold

_ROLES: dict[str, Role] = {
    "RI": "adjusted",
    "P": "close",
    "PI": "value",
    "PH": "high",
    "PL": "low",
    "VO": "volume",
}
_OTHER_FIELDS = ("PO", "UP", "MV", "VA", "DY", "PE", "NOSH")
_CODE_AND_FIELD = re.compile(rf"(.+)\(({'|'.join([*_ROLES, *_OTHER_FIELDS])})\)(?:~\S+)?")
_NAMING_ROWS = ("loc", "mnem", "code", "name")


def datastream_columns(rows: Sequence[Cells], others: list[int], date_column: int) -> list[Column]:
    """Return the columns, if a DATATYPE row or codes such as U:IBM(RI) show several fields; else none."""
    by_label = {fold(cells[date_column]): cells for cells in rows}
    fields, tickers = _from_datatypes(by_label, others)
    if not fields:
        fields, tickers = _from_codes(by_label.get("code", rows[-1]), others)
    if len(set(fields.values())) < 2 or not _ROLES.keys() & fields.values():
        return []
    # A lone series takes the file's name, like any other whose header holds fields.
    several = len(set(tickers.values())) > 1
    return [
        Column(at, field, _ROLES.get(field, "other"), tickers[at] if several else None)
        for at, field in fields.items()
    ]


def _from_datatypes(by_label: dict[str, Cells], others: list[int]) -> tuple[dict[int, str], dict[int, str]]:
    if "datatype" not in by_label:
        return {}, {}
    fields = {at: by_label["datatype"][at].upper() for at in others if by_label["datatype"][at]}
    naming = [by_label[label] for label in _NAMING_ROWS if label in by_label]
    naming += [cells for label, cells in by_label.items() if role_of(label) in ("ticker", "name")]
    return fields, {at: naming[0][at] if naming else "" for at in fields}


def _from_codes(codes: Cells, others: list[int]) -> tuple[dict[int, str], dict[int, str]]:
    parts = {at: _CODE_AND_FIELD.fullmatch(codes[at]) for at in others if codes[at]}
    fields = {at: part[2] for at, part in parts.items() if part}
    tickers = {at: part[1] for at, part in parts.items() if part}
    # With one field each, the codes are names as they stand.
    if len(fields) < len(parts) or len(set(tickers.values())) == len(tickers):
        return {}, {}
    return fields, tickers
