-- A user's name, as part of a column name.
create or replace macro slug(name) as
trim(regexp_replace(replace(lower(name), '+', ' plus '), '[^\p{L}\p{N}]+', '_', 'g'), '_');
