"""All the tables of warehouse.duckdb, and the id of their declarations and the SQL."""

import hashlib
from functools import cache

from warehouse.publishing.models import models
from warehouse.schema import RECORDING_VERSIONS, SUBJECT_IMPORTS, TABLES
from warehouse.schema.declare import Table, count, text

COLUMN_CATALOG = (
    text("table_name", "A table or view."),
    text("column_name", "One of its columns."),
    count("position", "Order of the column, from 1."),
    text("data_type", "The column's type."),
    text("unit", "The unit that the name's suffix stands for."),
    text("meaning", "What the column holds."),
    text("table_meaning", "What a row of the table is."),
    text("source", "Where the definition comes from."),
)
_OF_WAREHOUSE = (
    Table(
        "subject_imports",
        "Every imported fact about a person, outdated ones too.",
        None,
        SUBJECT_IMPORTS,
    ),
    Table("column_catalog", "One row per column of each table and view.", None, COLUMN_CATALOG),
    Table(
        "own_views",
        "One row per file in the warehouse's sql folder.",
        None,
        (
            text("file", "The file's name."),
            text("name", "The view that it made."),
            text("problem", "Why it made none."),
        ),
    ),
    Table(
        "publication",
        "One row: what this file was built with.",
        None,
        (
            count("format_version", "Format of the warehouse."),
            text("schema_id", "Hash of the table declarations and the SQL."),
            text("imports_id", "Hash of the list of subject imports, and of your own views."),
        ),
    ),
)
DECLARED = {t.name: t for t in (*TABLES.values(), RECORDING_VERSIONS, *_OF_WAREHOUSE)}


@cache
def schema_id() -> str:
    return hashlib.sha256(repr((DECLARED, models())).encode()).hexdigest()
