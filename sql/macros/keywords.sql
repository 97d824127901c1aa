-- The words that people search for, by the parts of a feature's name after its prefix.
create or replace macro keywords(feature) as
nullif(array_to_string([
    synonym[2]
    for synonym in [
        ['mmn', 'mismatch negativity'],
        ['p3[ab]?', 'p300'],
        ['p3a', 'novelty'],
        ['n1', 'n100'],
        ['n2', 'n200'],
        ['n170', 'face'],
        ['n400', 'semantic language'],
        ['n2pc', 'attention'],
        ['ern', 'error-related negativity'],
        ['lrp', 'lateralized lateralised readiness potential'],
        $keywords(),
        ['gfp', 'global field power'],
        ['qc', 'quality'],
        ['z_score|percentile', 'normative healthy controls'],
        ['delta', 'slow'],
        ['background|latest', 'resting qeeg']
    ]
    if regexp_matches(split_part(feature, '__', -1), '(^|_)(' || synonym[1] || ')(_|$)')
], ', '), '');
