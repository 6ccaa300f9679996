suppressMessages({ library(survival); library(riskRegression); library(prodlim) })
d <- read.csv("tests/references/cohort.csv")
tau <- 40.5

scores <- function(formula) {
  found <- Score(list(model = matrix(d$risk)), formula, d, times = tau, cause = 1,
                 metrics = c("auc", "brier"), conservative = FALSE, cens.model = "km")
  list(brier = unlist(found$Brier$score[model == "model", .(Brier, lower, upper)]),
       auc = unlist(found$AUC$score[, .(AUC, lower, upper)]))
}

# With delayed entry, each event weighs its share of the Kaplan-Meier curve's step.
entered <- survfit(Surv(entry, time, status) ~ 1, d, id = seq_len(nrow(d)), robust = TRUE)
at_tau <- summary(entered, times = tau)
steps <- -diff(c(1, entered$surv)) / pmax(entered$n.event, 1)
early <- d$status == 1 & d$time <= tau
causes <- summary(survfit(Surv(entry, time, factor(cause)) ~ 1, d, id = seq_len(nrow(d))), times = tau)
cox <- coxph(Surv(entry, time, status) ~ x + z, d, ties = "breslow")

# Events leave the risk set before the censorings that tie with them.
d$left <- d$status == 0 & d$time < tau
d$order <- pmin(d$time, tau) + d$left / 4
leaving <- coxph(Surv(order, left) ~ ridge(x, z, theta = 1, scale = TRUE), d)
plain <- coxph(Surv(order, left) ~ x + z, d, init = coef(leaving), iter.max = 0)
staying <- survfit(plain, d, stype = 1, ctype = 1)  # Kalbfleisch and Prentice
weights <- sapply(seq_len(nrow(d)), function(i) {
  (!d$left[i]) / c(1, staying$surv[, i])[sum(staying$time < min(d$time[i], tau)) + 1]
})

jsonlite::write_json(list(
  status = scores(Hist(time, status) ~ 1),
  cause = scores(Hist(time, cause) ~ 1),
  entry = list(survival = at_tau$surv, se = at_tau$std.err, incidence = causes$pstate[2],
               event_shares = steps[match(d$time[early], entered$time)],
               cox = drop(summary(survfit(cox, d[1:20, ], ctype = 1), times = tau)$surv)),
  cox_weights = weights
), "tests/references/r_values.json", digits = 10, auto_unbox = TRUE)
