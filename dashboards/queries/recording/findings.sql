-- Each finding, with the sections that may show its evidence. A page links those that it has.
select
    recording_id, severity, coalesce(string_agg(component, ', ' order by component) || ': ', '')
        || sentence as finding,
    case
        when code in ('rejected_share', 'rejections') then ['fault_map', 'excerpts', 'timeline']
        when code in ('accuracy', 'trials_left', 'skipped') then ['trial_table', 'timeline']
        when code in ('bad_channels', 'bad_site', 'dropout', 'mains', 'clipping', 'quiet', 'units')
            then ['fault_map', 'excerpts']
        when code = 'background' then ['fault_map', 'excerpts', 'trends']
        when code in ('untestable', 'lost_periods') then ['timeline', 'excerpts']
        when code = 'sound_leak' then ['tracking_maps', 'excerpts']
        when code = 'noise' then ['waveforms', 'trial_image']
        when code = 'doubtful_eyes' then ['ica']
        when code in ('log_only', 'alignment', 'unmatched_tones', 'unplaced_trials')
            then ['audio', 'alignment']
        when severity = 'note' then []
        else ['provenance']
    end as evidence
from findings
where recording_id in ($ids)
group by recording_id, severity, code, sentence
order by list_position(['fail', 'warn', 'note'], severity), code, finding
