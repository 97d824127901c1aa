-- What the figures' queries share. These live only as long as the connection.

-- Spreads the points of a strip plot, the same way every time.
create temp macro jitter(id) as md5_number_lower(id) % 100 / 100;
create temp macro in_words(name) as replace(name, '_', ' ');
create temp macro measure_name(measure) as in_words(regexp_replace(measure, '_(uv|ms)$', ''));

-- A point of the first page, with the component that stands for its recording.
create temp view points as
select
    recording_id,
    'recordings/' || recording_id || '.html' as href,
    jitter(recording_id) as jitter,
    qc_status,
    recording_qc.paradigm,
    component,
    scored_condition as condition
from recording_qc
join components using (recording_id)
where position = 1 and components.variant is null;

create temp view cohort_components as
select
    cohort_id,
    component,
    min(position) as position,
    min(site) as primary_site,
    min(window_start_ms) as start_ms,
    min(window_end_ms) as end_ms,
    min(scored_condition) as scored_condition
from components
join cohort_recordings using (recording_id)
group by all;

create temp view passing_members as
from cohort_recordings anti join excluded_components using (recording_id);

create temp view gfp_samples as
with samples as (
    select
        recording_id,
        paradigm,
        condition,
        round(start_ms + 1000 / rate_hz * unnest(range(len(gfp_uv))), 2) as time_ms,
        unnest(gfp_uv) as gfp_uv,
        unnest(noise_floor_uv) as noise_floor_uv
    from gfp_waveforms
)
select samples.*, stages.stage, stages.start_ms, stages.end_ms
from samples
left join aodemr_stages as stages
    on stages.recording_id = samples.recording_id
    and stages.condition = samples.condition
    and time_ms >= stages.start_ms
    and time_ms < stages.end_ms;

-- A heat map's cells, with the distances to their neighbours.
create temp view ersp_cells as
with grids as (
    select
        recording_id,
        round(min(step_ms), 1) as step_ms,
        round(min(frequency_hz, 2)[2] / min(frequency_hz), 3) as ratio
    from (select distinct recording_id, step_ms, frequency_hz from ersp_maps)
    group by recording_id
)
from ersp_samples join grids using (recording_id);

-- ERP CORE's norm where there is one, else the local controls'.
create temp view shown_scores as
select *, 'ERP CORE, ' || in_words(comparability) as norm_name
from normative_scores
union all by name
select *, norm_n || ' local controls' as norm_name
from local_normative_scores
anti join norm_matches using (recording_id, component)
where measure in (
    'mean_amplitude_uv', 'peak_amplitude_uv', 'typical_amplitude_uv', 'alpha_delta_ratio',
    'spectral_entropy', 'symmetry_index'
);

create temp view clocks as
select
    recording_id,
    case when max(end_s) > 3 * 3600 then 'h' else 'min' end as unit,
    case when unit = 'h' then 3600 else 60 end as unit_s
from background_trends
group by recording_id;

create temp view states as
select
    recording_id,
    case when status = 'ok' then qc_status else status end as state,
    reasons
from recordings
join recording_qc using (recording_id);
