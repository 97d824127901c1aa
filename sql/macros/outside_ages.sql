-- The caveat on a score whose person is older or younger than everyone in the norm.
create or replace macro outside_ages(own_age, youngest, oldest) as
format('aged {:g}, outside the norm''s {:g} to {:g}', own_age, youngest, oldest);
