"""Every stored table. Columns may be added in later releases, never removed or retyped."""

from warehouse.schema import (
    background,
    battery,
    discrimination,
    dynamics,
    erp,
    evidence,
    monitoring,
    recording,
)
from warehouse.schema.declare import IDENTITY, Column, Table, count, flag, instant, text

TABLES = {
    table.name: table
    for module in (
        recording,
        background,
        monitoring,
        discrimination,
        battery,
        erp,
        dynamics,
        evidence,
    )
    for table in vars(module).values()
    if isinstance(table, Table)
}

RECORDING_VERSIONS = Table(
    "recording_versions",
    "One row per stored version of a recording, failed attempts included.",
    ("version",),
    (
        count("version", "Version of the recording, from 1."),
        flag("is_current", "Whether the other tables show this version."),
        text("status", "ok, skipped or failed."),
        text("reason", "Why this version was skipped or failed."),
        text("fingerprint", "SHA-256 of the inputs, the settings and the algorithm version."),
        instant("ingested_at", "When this version was committed."),
    ),
)

SUBJECT_IMPORTS: tuple[Column, ...] = (
    *IDENTITY[1:3],
    text("attribute", "A column of the imported table, in lower case."),
    text("value", "The cell, as text."),
    flag("is_outcome", "Whether it is an outcome, which is kept apart from features."),
    flag("is_unknown", "Whether the value must not be used, such as a CPC of 99."),
    instant("observed_at", "The time of its own row, if it is an observation or a dated outcome."),
    text("source", "The file that it came from."),
    flag("is_automatic", "True for BIDS tables, which a team's own imports overrule."),
    instant("imported_at", "When it was imported."),
    count("import_number", "Order of the import, from 1."),
)
