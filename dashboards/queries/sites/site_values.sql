-- @title The first six, person by person
-- @caption Each point is one person's mean.
select
    in_words(replace(feature, '__', ': ')) as panel,
    format('Share between sites: {:.2f}', variance_share) as note,
    site as label, value, subject_id, jitter(subject_id) as jitter
from ranked_site_effects
join site_features using (feature)
where place <= 6
order by place, site, subject_id
