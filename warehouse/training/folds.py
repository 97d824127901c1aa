"""Folds for cross-validation. No person is ever in two."""

from dataclasses import replace

import polars as pl

from userfiles.sheets import column_key
from warehouse.connection import Connection
from warehouse.errors import WarehouseError, did_you_mean, listing
from warehouse.storage import store
from warehouse.training.labels import Labels

# scikit-learn's PredefinedSplit never tests such a row.
NO_FOLD = -1


def dealt(labels: pl.DataFrame, n_folds: int, stratify: str | None) -> pl.Series:
    """Deal subjects into folds in the order of their label and hash."""
    shuffled = sorted(set(labels["subject_id"]), key=store.digest)
    if not 2 <= n_folds <= len(shuffled):
        raise WarehouseError(
            f"Expected 2 to {len(shuffled)} folds (the number of subjects), not {n_folds}."
        )
    if stratify:
        if stratify not in labels.columns:
            raise WarehouseError(
                f'The labels have no column "{stratify}" to stratify by, only '
                f"{', '.join(labels.columns)}."
            )
        # A person whose rows have several labels goes by the last.
        ranked = labels.sort("as_of").select("subject_id", rank=pl.col(stratify).rank("dense"))
        ranks = dict(ranked.drop_nulls().rows())
        shuffled.sort(key=lambda subject: ranks.get(subject, 0))
    fold = {subject: index % n_folds for index, subject in enumerate(shuffled)}
    return pl.Series("fold", [fold[subject] for subject in labels["subject_id"]], pl.Int32)


def by_value(labels: pl.DataFrame, name: str) -> pl.Series:
    """One fold for each value of a label, in their order."""
    if (n_values := labels[name].drop_nulls().n_unique()) < 2:
        raise WarehouseError(
            f"Folds by {name} need two values or more, and the rows have {n_values}."
        )
    pairs = labels.select("subject_id", name).unique(maintain_order=True)
    if len(twice := pairs.filter(pl.col("subject_id").is_duplicated())):
        raise WarehouseError(f"{twice[0, 0]} has more than one {name}, and must be in one fold.")
    return (labels[name].rank("dense").cast(pl.Int32) - 1).fill_null(NO_FOLD).alias("fold")


def with_attribute(connection: Connection, labels: Labels, name: str) -> Labels:
    """Add an imported attribute, such as the site, to labels that lack a column of that name."""
    frame = labels.frame
    if name not in frame.columns:
        known = connection.sql(
            "select subject_id, attribute, first(value order by session_id nulls first) as value"
            " from subject_attributes group by all"
        ).pl()
        if (own := known.filter(attribute=column_key(name))).is_empty():
            hint = did_you_mean(name, {*known["attribute"], *frame.columns})
            raise WarehouseError(f'No label or imported attribute is called "{name}".{hint}')
        own = own.select("subject_id", pl.col("value").alias(name))
        frame = frame.join(own, on="subject_id", how="left", maintain_order="left")
    lacking = sorted(set(frame.filter(pl.col(name).is_null())["subject_id"]))
    note = f"These have no {name}, so no fold tests them (fold {NO_FOLD}): {listing(lacking)}."
    return replace(labels, frame=frame, notes=(*labels.notes, *[note] * bool(lacking)))
