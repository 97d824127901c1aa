-- @title Quality by site
-- @caption A site is a hospital. "Low-passed" counts spectra that fall off like a filter that the
-- @caption file does not state.
select
    coalesce(site, 'none given') as "Site",
    paradigm as "Paradigm",
    n_subjects as "People",
    n_recordings as "Recordings",
    n_warned as "Warned",
    n_failed as "Failed or skipped",
    n_undeclared_lowpass as "Low-passed",
    format('{:.0f}%', 100 * usable_share) as "Usable background",
    nullif(array_to_string(setups, '; '), '') as "Setup"
from site_quality
qualify count(site) over (partition by paradigm) > 0
order by paradigm, site
