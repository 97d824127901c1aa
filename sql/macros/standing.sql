-- What a z score says, whichever norm it comes from. `tail` is the single-case percentile of -|z|.
create or replace macro standing(z, tail, own_sme, norm_spread, own_measure, own_polarity) as {
    'z_low': z - 1.96 * own_sme / nullif(norm_spread, 0),
    'z_high': z + 1.96 * own_sme / nullif(norm_spread, 0),
    'direction': departure(z, own_measure, own_polarity),
    'percentile': case when z > 0 then 100 - tail else tail end,
    'p_value': tail / 50
};
