-- Every feature of every usable recording. One row per recording and feature.
-- A name is <paradigm>[_<task>]__<qualifier>_<column>; the task is left out if the paradigm's name
-- ends with it.
-- !shared source_table = 'local_normative_scores'
create or replace table feature_values as from named_features;
