# Simulated tables, as R itself saves them. Run it in this folder.
set.seed(1)
n <- 12
dat <- data.frame(snp = paste0("rs", 1:n), beta_LDL = (1:n) / 100, se_LDL = 0.005)
dat$beta_CHD <- 0.3 * dat$beta_LDL
dat$se_CHD <- 0.005
fit <- glm(beta_CHD ~ beta_LDL, data = dat)
save(dat, fit, file = "with_model.RData")

genes <- data.frame(snp = dat$snp)
genes$near <- as.list(letters[1:n])
m <- 300000000L
vast <- structure(list(snp = 1:m, beta_A = 1:m), class = "data.frame", row.names = c(NA, -m))
save(dat, genes, vast, file = "with_others.RData")
saveRDS(vast, "vast.rds")

odd <- dat
odd$near <- genes$near
odd$position <- n:1
odd$when <- as.POSIXlt("2020-01-01", tz = "UTC")
saveRDS(odd, "odd_columns.rds")

# The members of what TwoSampleMR's mv_harmonise_data returns. Five traits do not divide the rows.
ids <- paste0("ieu-a-", 1:5)
beta <- matrix(c(dat$beta_LDL, runif(4 * n)), n, dimnames = list(dat$snp, ids))
saveRDS(list(
  exposure_beta = beta, exposure_pval = beta * 0 + 1e-9, exposure_se = beta * 0 + 0.005,
  outcome_beta = dat$beta_CHD, outcome_pval = rep(0.01, n), outcome_se = dat$se_CHD,
  expname = data.frame(id.exposure = rev(ids), exposure = c("D", "C", "B", "A", "LDL")),
  outname = data.frame(id.outcome = "ieu-a-7", outcome = "CHD")
), "mvdat.rds")
