"""What a reader should know about a training set. All of it reads the tables of matching.sql."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl

from warehouse.connection import Connection
from warehouse.errors import counted, listing
from warehouse.training.manifest import Manifest
from warehouse.training.recipe import WHOLE_ID, Recipe

_MAX_CLASSES = 10
_MAX_NAMED = 50
_UNEVEN = 0.25
_LEAK = "the saved value could tell whether monitoring went on, a leak of the future that is mended"
_NOTES = {
    "These subjects have no recording": """
        select distinct subject_id from labels anti join recordings using (subject_id)""",
    "These recordings have no known date, so they are never matched": """
        select recording_id from candidates semi join labels using (subject_id)
        where start_s is null""",
    "These have no known time zone, so they count from 12 hours after their clock time": """
        select recording_id from candidates semi join labels using (subject_id)
        semi join (from recordings where recorded_local is not null) using (recording_id)""",
    "These may give local time as UTC, and so count from too early; ingest with --timezone": """
        select recording_id from findings semi join matches using (recording_id)
        where code = 'zone'""",
    "These have signal or a run after an as_of, so that row cannot use them": f"""
        select distinct recording_id from labels join candidates using (subject_id)
        where started_at <= as_of and as_of < available_at and not is_monitoring
            and (row_index, recording_id) not in
                (select (row_index, {WHOLE_ID}) from matches)""",
    "These have a doubtful date, so they may count from the wrong time": """
        select distinct recording_id from findings semi join matches using (recording_id)
        where code in ('placeholder_date', 'clock_went_back') and severity = 'warn'""",
    "These show an earlier version, since their latest files failed": """
        select recording_id from findings semi join matches using (recording_id)
        where code = 'stale'""",
    "These were measured by an earlier release, and give no recent features; ingest again": """
        select distinct recording_id from matches anti join monitoring_files using (recording_id)
        where is_monitoring and (select window_hours from options) is not null""",
    "These are dated before the person's injury, so one of the two dates may be wrong": """
        select recording_id from findings semi join matches using (recording_id)
        where code = 'before_injury'""",
    "These mix different settings or references, and the column of this name tells them apart": """
        select feature || ' (' || array_to_string(list_sort(setups), '; ') || ')'
        from mixed_setups""",
    "These plugin features come from different versions of their file; ingest again": """
        select name from plugin_features semi join matches using (recording_id)
        group by name having count(distinct plugin_id) > 1""",
}


def notes(connection: Connection) -> list[str]:
    found = [
        f"{problem}: {listing(names)}."
        for problem, sql in _NOTES.items()
        if (names := sorted(name for (name,) in connection.execute(sql).fetchall()))
    ]
    ((n_rows, n_matched),) = connection.execute(
        "select count(*), (select count(distinct row_index) from matches) from labels"
    ).fetchall()
    empty = (
        f"{n_rows - n_matched} of {n_rows} rows have no recording by their as_of, and hold NULLs."
    )
    return found + [empty] * (n_matched < n_rows)


def who_is_in(
    frame: pl.DataFrame, n_features: int, left_out: Mapping[str, Sequence[str]], *, is_named: bool
) -> list[str]:
    """Say who is in and out. A manifest must not name people who are in none of its rows."""
    n_people = frame["subject_id"].n_unique()
    size = f"{counted(len(frame), 'row')} of {counted(n_features, 'feature')}"
    return [f"In: {counted(n_people, 'person', 'people')}, as {size}."] + [
        f"Out: {len(who)} {why}{f' ({listing(who, _MAX_NAMED)})' * is_named}."
        for why, who in left_out.items()
        if who
    ]


def empty_features(
    connection: Connection, frame: pl.DataFrame, features: Sequence[str]
) -> dict[str, str]:
    """Say why, for each feature that has no value in any row."""
    matched = {
        name for (name,) in connection.execute("select feature_prefix from matches").fetchall()
    }
    withheld = dict(
        connection.execute(
            "select feature, mode(reason order by reason) from task_cells"
            " where reason is not null group by all"
        ).fetchall()
    )

    def why(feature: str) -> str:
        prefix, _, name = feature.rpartition("__")
        if prefix in ("subject", "observed"):
            return "no one in the set has it by their row's time"
        if prefix not in matched:
            return f"no row has a usable recording of {prefix} by its time"
        if name.startswith("recent_"):
            return "the last hours hold no signal in which it could be measured"
        return str(withheld.get(feature, "it could not be measured in any recording that is used"))

    return {name: why(name) for name in features if frame[name].null_count() == len(frame)}


def departures(saved: Manifest, setups: Mapping[str, list[str]], recipe: Recipe) -> list[str]:
    """Say how new rows differ from the saved set whose model will score them."""
    notes = [
        f"No row of the saved set has this {name}, so its model may not hold: {'; '.join(new)}."
        for name, own in sorted(setups.items())
        if (new := [each for each in own if each not in saved.setups.get(name, ())])
    ]
    changed = (
        "Another release saved the set, and these rows follow today's rules. Make the saved set "
        "again, to see which of its values those would change."
    )
    return notes + [changed] * (saved.recipe != recipe)


def what_is_missing(
    connection: Connection,
    frame: pl.DataFrame,
    features: Sequence[str],
    label: str | None,
    empty: Mapping[str, str],
) -> list[str]:
    """Say which features came in, and what is missing for each value of the label."""
    lines = []
    if attributes := [name for name in features if name.startswith("subject__")]:
        lines.append(f"Attributes taken as known by then: {listing(attributes, 30)}.")
    filled = [name for name in features if name not in empty]
    for why in dict.fromkeys(empty.values()):
        names = listing((name for name in empty if empty[name] == why), 8)
        lines.append(f"Empty, and not counted below, since {why}: {names}.")
    features, by_class = filled, [("all", frame)]
    if label in frame.columns and frame[label].n_unique() <= _MAX_CLASSES:
        groups = frame.sort(label, nulls_last=True).group_by(label, maintain_order=True)
        by_class = [
            (f"{label} = {'unknown' if value is None else value}", own) for (value,), own in groups
        ]
    shares = pl.DataFrame()
    for name, own in by_class:
        missing = own.select(features).null_count() / len(own)
        shares = shares.vstack(missing) if len(shares) else missing
        lines.append(
            f"{name}: {counted(len(own), 'row')}, "
            f"{own['session_id'].null_count()} with no recording in time; "
            f"{sum(missing.row(0)) / len(features) if features else 0:.0%} of values are missing."
        )
    gaps = {each.name: max(each) - min(each) for each in shares.iter_columns()}
    if uneven := sorted(
        (n for n in gaps if gaps[n] >= _UNEVEN), key=gaps.__getitem__, reverse=True
    ):
        lines.append(f"Missing unevenly, which a model can learn from: {listing(uneven, 3)}.")
    held_back = connection.execute(
        "select feature from known_features anti join wanted using (feature)"
        " where not is_default order by feature"
    ).fetchall()
    if held_back:
        names = listing([name for (name,) in held_back], 10)
        lines.append(f"Not included unless named, since they may have been learnt later: {names}.")
    return lines


def corrections(connection: Connection, saved: pl.DataFrame, today: pl.DataFrame) -> list[str]:
    """Say which of a saved set's values this release would give differently, and why."""
    changed = []
    for then in saved.select("^.*__.*$").iter_columns():
        now = today.get_column(then.name, default=None)
        now = then.clear(len(then)) if now is None else now.cast(then.dtype, strict=False)
        changed += [(row, then.name) for row in then.ne_missing(now).arg_true()]
    if not changed:
        return []
    reasons = dict(
        connection.execute(
            "select (row_index::bigint, feature), reason from cells where reason is not null"
        ).fetchall()
    )
    unfinished = connection.execute(
        "select distinct row_index from begun where not (has_ended or is_monitoring)"
    ).fetchall()
    monitored = connection.execute(
        "select feature_prefix from candidates where is_monitoring"
    ).fetchall()
    cells = defaultdict(list)
    for row, name in changed:
        why = reasons.get((row, name), "a later release corrected it")
        why = "its recording had not ended by as_of" if (row,) in unfinished else why
        why = _LEAK if (name.rpartition("__")[0],) in monitored else why
        cells[why].append((saved["subject_id"][row], name))
    return [
        "This is the set as it was saved, but a new one would differ in "
        f"{listing(_amplitudes_first({name for _, name in own}))}, for "
        f"{listing(sorted({who for who, _ in own}))}: {why}."
        for why, own in cells.items()
    ]


def _amplitudes_first(names: set[str]) -> list[str]:
    return sorted(names, key=lambda name: ("mean_amplitude" not in name, len(name), name))
