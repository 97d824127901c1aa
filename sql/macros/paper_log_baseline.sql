-- Mean log10 baseline power at O2 in Van der Lubbe et al. (2016), over their Tables 2 to 4.
create or replace macro paper_log_baseline(band) as
case band
    when 'theta1' then 2.08
    when 'theta2' then 2.05
    when 'theta3' then 2.09
    when 'alpha1' then 2.32
    when 'alpha2' then 2.43
    when 'beta1' then 2.24
    when 'beta2' then 2.13
end;
