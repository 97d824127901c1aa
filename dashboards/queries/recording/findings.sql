-- Each finding, with the sections that may show its evidence. A page links those that it has.
-- What stood in the way of a verdict, or may explain one, is listed too. It is no part of the QC
-- status, since it can depend on the response.
with remarks as (
    select recording_id, severity, code, component, sentence from findings
    union all by name
    select distinct
        recording_id, 'note' as severity, 'verdict' as code, in_words(test) as component,
        case
            when verdict = 'not_assessable' then 'not assessable (' || null_reason || ')'
            else caveats
        end as sentence
    from recording_verdicts as verdicts
    semi join (from recordings where status = 'ok') using (recording_id)
    where (verdict = 'not_assessable' or caveats is not null) and not exists (
        from findings
        where findings.recording_id = verdicts.recording_id
            and (findings.sentence = verdicts.null_reason or findings.code = 'untestable')
    )
)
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
        when code = 'undeclared_lowpass' then ['spectrum']
        when code in ('heart_artifact', 'blink_train', 'possible_heart', 'possible_machine')
            then ['patterns', 'excerpts']
        when code = 'noise' then ['waveforms', 'trial_image']
        when code = 'doubtful_eyes' then ['ica']
        when code in ('log_only', 'alignment', 'unmatched_tones', 'unplaced_trials')
            then ['audio', 'alignment']
        when code = 'lost_rare_tones' then ['checklist', 'audio']
        when code = 'uneven_baseline' then ['checklist', 'waveforms']
        when code = 'verdict' then ['waveforms', 'command_maps', 'tracking_maps']
        when severity = 'note' then []
        else ['provenance']
    end as evidence
from remarks
where recording_id in ($ids)
group by recording_id, severity, code, sentence
order by list_position(['fail', 'warn', 'note'], severity), code, finding
