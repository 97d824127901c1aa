-- Student's t distribution function, which DuckDB lacks.
-- With t = sqrt(df) tan(x) the density is a power of cos(x). The tail is integrated directly, up
-- to where it has fallen by e ** 30, so that small p values keep their relative precision.
create or replace macro student_t_cdf(t, df) as
case when df >= 1 and t is not null then
    (t > 0)::int - sign(sign(t) - 0.5)
    * exp(lgamma((greatest(df, 1) + 1) / 2) - lgamma(greatest(df, 1) / 2)) / sqrt(pi())
    * cosine_integral(
        df - 1,
        atan(abs(t) / sqrt(greatest(df, 1))),
        acos(exp(-30 / greatest(df - 1, 1e-3)) / sqrt(1 + pow(t, 2) / greatest(df, 1)))
    )
end;
