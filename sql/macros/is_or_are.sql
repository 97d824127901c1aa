-- The verb that goes with a count.
create or replace macro is_or_are(n) as case when n = 1 then 'is' else 'are' end;
