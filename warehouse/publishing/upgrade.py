"""Open a warehouse whose database an earlier release published."""

import logging
import os

import duckdb

from warehouse.connection import reading
from warehouse.errors import WarehouseError
from warehouse.layout import Layout, existing
from warehouse.schema.published import schema_id


def up_to_date(directory: str | os.PathLike[str] | None = None) -> Layout:
    """Like `existing`, but first publish again if this release has other tables or views.

    The Parquet is not touched. A warehouse that cannot be written is read as it stands.
    """
    layout, log = existing(directory), logging.getLogger("evokedb")
    if layout.erasures():
        log.warning("An erasure is unfinished, so results may still hold what it erases.")
    try:
        with reading(layout) as connection:
            found = connection.execute("select schema_id from publication").fetchall()
    except (WarehouseError, duckdb.Error):
        return layout
    if found != [(schema_id(),)] and layout.parquet.is_dir():
        from warehouse.publishing.publish import publish

        log.warning("Another release published %s. Bringing it up to date.", layout.database)
        try:
            publish(layout)
        except (OSError, WarehouseError):
            log.warning(
                "That failed, so newer views are missing. Its owner can run `evokedb rebuild`."
            )
    return layout
