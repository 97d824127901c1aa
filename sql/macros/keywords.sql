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
        ['rt', 'reaction time speed'],
        ['accuracy', 'errors performance'],
        ['sme', 'standard error precision noise'],
        ['gfp', 'global field power'],
        ['ppc', 'itc inter-trial coherence phase locking'],
        ['auc', 'decoding classifier'],
        ['verdict', 'present absent significant'],
        ['qc', 'quality'],
        ['n_accepted', 'number count epochs'],
        ['z_score|percentile', 'normative healthy controls'],
        ['continuity|suppression', 'burst suppression bci bsar qeeg'],
        ['alpha_delta', 'adr slowing'],
        ['delta', 'slow'],
        ['spectral_edge', 'sef'],
        ['spectral_slope', 'aperiodic exponent'],
        ['symmetry|left_over_right', 'bsi asymmetry'],
        ['wsmi', 'connectivity'],
        ['entropy', 'complexity'],
        ['background|latest', 'resting qeeg']
    ]
    if regexp_matches(split_part(feature, '__', -1), '(^|_)(' || synonym[1] || ')(_|$)')
], ', '), '');
