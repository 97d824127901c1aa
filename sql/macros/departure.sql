-- A z score in words. A larger N400 is a more negative one.
create or replace macro departure(z, measure, polarity) as
case
    when z is null then null
    when measure like '%latency%' then case when z > 0 then 'later' else 'earlier' end
    else case when (z > 0) = (polarity = 'positive') then 'larger' else 'smaller' end
end;
