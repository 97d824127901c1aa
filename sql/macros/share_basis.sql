-- What stands beside every share of log power.
create or replace macro share_basis() as 'log10 of power in µV²; another unit gives other shares';
