-- The p of a coefficient with this sampling variance.
create or replace macro two_sided_p(coefficient, variance, df) as
2 * student_t_cdf(-abs(coefficient) / sqrt(case when variance > 0 then variance end), df);
