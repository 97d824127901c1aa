-- No other recording can change a name.
create or replace macro feature_name(prefix, qualifier, source_column) as
prefix || '__' || slug(qualifier || ' ' || source_column);
