-- The share of the healthy population expected below a z score, in percent, when the norm itself
-- comes from only n people (Crawford and Howell, 1998).
create or replace macro single_case_percentile(z, n) as
100 * student_t_cdf(z / sqrt((n + 1) / n), n - 1);
