-- A regression term's share of what it predicts, as Van der Lubbe et al. (2016) compute it.
create or replace macro power_share_pct(coefficient, predictor_mean, outcome_mean) as
100 * coefficient * predictor_mean / nullif(outcome_mean, 0);
