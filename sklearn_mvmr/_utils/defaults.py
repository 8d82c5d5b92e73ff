"""Defaults and choices that the command's help states. It imports nothing, so help is prompt."""

TARGETS = ["mse", "projected", "projected_once"]
RULES = ["min", "1se"]
FOLDS, REPEATS = 10, 20

PALINDROMIC_MAF = 0.42
CLUMP_R2, DISTANCE_KB = 0.001, 10_000
PROXY_R2 = 0.8
