-- Each finding, with the sections that may show its evidence. A page links those that it has.
select
    recording_id, severity, coalesce(string_agg(component, ', ' order by component) || ': ', '')
        || finding as finding,
    case
        when rule in ('rejected_share', 'rejections') then ['fault_map', 'excerpts', 'timeline']
        when rule in ('accuracy', 'trials_left', 'skipped') then ['trial_table', 'timeline']
        when rule in ('bad_channels', 'bad_site', 'dropout', 'mains', 'clipping', 'quiet', 'units')
            then ['fault_map', 'excerpts']
        when rule = 'background' then ['fault_map', 'excerpts', 'trends']
        when rule = 'noise' then ['waveforms', 'trial_image']
        when rule = 'doubtful_eyes' then ['ica']
        when rule in ('log_only', 'alignment', 'unmatched_tones') then ['audio', 'alignment']
        when severity = 'note' then []
        else ['provenance']
    end as evidence
from qc_findings
where recording_id in ($ids)
group by recording_id, severity, rule, finding
order by list_position(['fail', 'warn', 'note'], severity), rule, finding
