-- Each person's mean of each numeric feature, with their hospital. One row per feature and person
-- whose site is known.
-- @site The hospital or centre, and not an electrode.
-- @value The mean over the person's recordings that have a value, whatever their QC status.
create or replace view site_features as
select feature, subjects.site, subject_id, avg(value) as value, variant
from feature_values
join subjects using (subject_id)
where subjects.site is not null and isfinite(value)
group by feature, subjects.site, subject_id, variant;
