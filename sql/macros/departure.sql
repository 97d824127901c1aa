-- A z score in words. A larger N400 is a more negative one.
create or replace macro departure(z, measure, polarity) as
case
    when z is null then null
    when measure like '%latency%' then if(z > 0, 'later', 'earlier')
    else if((z > 0) = (polarity = 'positive'), 'larger', 'smaller')
end;
