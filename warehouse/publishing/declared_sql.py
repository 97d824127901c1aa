"""The SQL that follows from the declarations. A file under sql/ asks for it by a placeholder.

| `$features(table)` | A select list that gives a row for each of the table's features |
| `$qualified_features()` | A query of the features of every table that has a `qualifier` |
| `$keywords()` | Pairs of a pattern of column names and their keywords |

A role may follow, as in `$features(erp_measures, every_wave)`, to keep only the columns with it.
"""

import re
from collections import defaultdict

from warehouse.connection import literal
from warehouse.schema import TABLES


def expanded(sql: str) -> str:
    def filled(found: re.Match[str]) -> str:
        return _PLACEHOLDERS[found[1]](*re.findall(r"\w+", found[2]))  # type: ignore[operator]

    return re.sub(r"\$(\w+)\(([\w, ]*)\)", filled, sql)


def _features(table: str, role: str | None = None) -> str:
    columns = [c for c in TABLES[table].columns if c.roles and role in (None, *c.roles)]
    lists = {
        "source_column": [literal(c.name) for c in columns],
        "value": [f"{'null' if c.type == 'varchar' else c.name}::double" for c in columns],
        "text_value": [f"{c.name if c.type == 'varchar' else 'null'}::varchar" for c in columns],
    }
    unnested = [f"unnest([{', '.join(items)}]) as {name}" for name, items in lists.items()]
    return ", ".join([f"'{table}' as source_table", *unnested]) if columns else ""


def _qualified_features(role: str | None = None) -> str:
    return " union all ".join(
        f"select recording_id, {table.qualifier} as qualifier, {own} from {name}"
        for name, table in TABLES.items()
        if table.qualifier and (own := _features(name, role))
    )


def _keywords() -> str:
    names = defaultdict(list)
    for column in (c for table in TABLES.values() for c in table.columns if c.keywords):
        names[str(column.keywords)].append(column.name)
    return ", ".join(f"['{'|'.join(own)}', {literal(words)}]" for words, own in names.items())


_PLACEHOLDERS = {
    "features": _features,
    "qualified_features": _qualified_features,
    "keywords": _keywords,
}
