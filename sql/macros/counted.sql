-- A count with its noun, for a message: 1 trial, 2 trials.
create or replace macro counted(n, noun) as n || ' ' || noun || case when n = 1 then '' else 's' end;
