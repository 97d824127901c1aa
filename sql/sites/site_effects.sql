-- How much of each numeric feature's variance lies between hospitals, counting each person once.
-- Their patients may differ as well as their equipment. One row per feature.
-- @variance_share The intraclass correlation: near 0 if the sites are alike, 1 if only they differ.
-- @n_subjects People with a value and a site.
-- @n_sites Hospitals that they come from.
-- @null_reason Why there is no share.
-- @p_value Of the one-way analysis of variance, not adjusted for the number of features.
create or replace view site_effects as
with person_means as (from site_features)
select feature, variance_share, n_subjects, n_sites, null_reason, p_value
from between_sites(person_means);
