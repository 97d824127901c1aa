"""Keep apart two hospitals' patients who have the same id."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from features.signals import listing
from pipelines.discovery.manifest import MANIFEST_NAME, Listed
from pipelines.discovery.sources import NAMES, Found, Source
from warehouse.layout import Layout
from warehouse.people import imports
from warehouse.storage import store

SITE = "site"
_WAY_OUT = f"If they are two people, write {{site}}-{{subject_id}} as subject_id in {MANIFEST_NAME}"


def settle(manifest: Mapping[Path, Listed], found: Found) -> None:
    """Give each person the site of their files. Someone with two sites is held back."""
    sites, homes = defaultdict[str, dict[str, str]](dict), defaultdict(set)
    for source in found.sources:
        for listed in (manifest.get(run.path, Listed()) for run in source.runs):
            if listed.site:
                sites[source.subject_id].setdefault(listed.site.casefold(), listed.site)
            elif listed.home:
                homes[source.subject_id, source.recording_id].add(listed.home)
    for who, own in sites.items():
        if len(own) > 1:
            problem = f"{who} has files from the sites {listing(own.values())}"
            _hold_back(who, f"{problem}. {_WAY_OUT}; if one, give all the files one site.", found)
        else:
            (found.sites[who],) = own.values()
    for (who, _), folders in homes.items():
        if len(folders) > 1:
            what = "files from several folders of one name were pooled"
            advice = (
                f"Pooled as one person, from several folders with no site: {NAMES}. {_WAY_OUT}."
            )
            found.leave(min(folders) / who, "pooled_folders", "note", what, advice, who, who)


def check_against_store(found: Found, layout: Layout) -> None:
    """Hold back new files whose id is stored from another site.

    If some of the person's files are stored already, the site was only corrected.
    """
    if not found.sites:
        return
    stored: dict[str, dict[str, str | None]] = defaultdict(dict)
    for fact in imports.facts_about(layout, SITE):
        stored[fact["subject_id"]][fact["source"]] = fact["value"]
    moved = {
        who: before
        for who, site in found.sites.items()
        if (before := stored[who].get(MANIFEST_NAME))
        and site.casefold() not in {str(each).casefold() for each in stored[who].values()}
    }
    for who, before in moved.items():
        names = [name for name in store.versions(layout) if name.startswith(store.id_prefix(who))]
        own = [c for name in names for c in store.history(layout, name) if c.status != "failed"]
        paths = {str(run.path) for source in _sources_of(who, found) for run in source.runs}
        if own and not any(paths.intersection(commit.signal_files) for commit in own):
            problem = (
                f"{who} is stored from the site {before}, and has files from {found.sites[who]}"
            )
            _hold_back(who, f"{problem}. {_WAY_OUT}; if one, import the new site first.", found)


def _sources_of(who: str, found: Found) -> Sequence[Source]:
    return [source for source in found.sources if source.subject_id == who]


def _hold_back(who: str, sentence: str, found: Found) -> None:
    first = _sources_of(who, found)[0]
    found.leave(
        first.runs[0].path, "two_sites", "fail", sentence, None, "", who, first.recording_id
    )
    found.sources = [source for source in found.sources if source.subject_id != who]
    found.sites.pop(who, None)
