"""The baselines that optimise by block coordinate descent: BCD and AoI-STO."""
