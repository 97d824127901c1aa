-- An instant as seconds since 1970. DuckDB's own epoch() needs the icu extension, which R lacks.
create or replace macro unix_s(instant) as epoch_us(instant) / 1e6;
