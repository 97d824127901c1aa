-- The chance of an F above this one, which DuckDB lacks. With F = df2 / df1 * tan(x) ** 2 the density
-- is a power of sin(x) times one of cos(x). The midpoint rule gives it to three digits.
create or replace macro f_tail(f, df1, df2) as
[
    least(1, (span[2] - span[1]) * list_avg([
        2 * exp(
            lgamma((df1 + df2) / 2) - lgamma(df1 / 2) - lgamma(df2 / 2)
            + (df1 - 1) * ln(sin(x)) + (df2 - 1) * ln(cos(x))
        )
        for x in [span[1] + (span[2] - span[1]) * (step + 0.5) / 500 for step in range(500)]
    ]))
    for span in [
        [low, least(low + (sqrt(df1) + 6) / sqrt(df2), pi() / 2)]
        for low in [atan(sqrt(f * df1 / df2))]
    ]
][1];
