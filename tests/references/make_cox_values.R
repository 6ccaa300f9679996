# The weights and clusters are those of `designed_cohort` in __init__.py.
suppressMessages(library(survival))
d <- read.csv("tests/references/cohort.csv")
d$row <- seq_len(nrow(d)) - 1
d$weight <- 1 + (37 * d$row) %% 10 + 3 * (d$status == 0)
d$weight <- d$weight / mean(d$weight)  # survfit's limits depend on the scale
d$cluster <- (rank(d$time + 30 * d$x, ties.method = "first") - 1) %/% 5
d$ward <- c("b", "a", "c", "b")[d$row %% 4 + 1]
times <- c(15, 25, 40.5)

values <- function(fit, check = FALSE) {
  at <- summary(survfit(fit, d[1:5, ], conf.type = "log-log", conf.int = 0.9), times = times)
  table <- summary(fit, conf.int = 0.9)
  c(
    lapply(at[c("surv", "std.err", "lower", "upper")], as.vector),
    list(ratios = unname(table$conf.int[, c(1, 3, 4)]), p = unname(table$coefficients[, "Pr(>|z|)"])),
    if (check) list(check = unname(cox.zph(fit)$table))
  )
}
plain <- Surv(time, status) ~ x + z + ward
late <- Surv(entry, time, status) ~ x + z + ward
# Without ties, since the curves of several states take no notice of Efron's rule.
causes <- coxph(Surv(time - row * 1e-4, factor(cause)) ~ x + z + ward, d, id = row)
states <- summary(survfit(causes, d[1:5, ]), times = times)$pstate
knots <- round(quantile(d$x, c(0.05, 0.35, 0.65, 0.95)), 3)
bent <- coxph(Surv(time, status) ~ splines::ns(x, knots = knots[2:3], Boundary.knots = knots[c(1, 4)]) + z + ward, d)
uno <- concordance(Surv(time, status) ~ risk, d, reverse = TRUE, timewt = "n/G2", ymax = 40.5)

jsonlite::write_json(list(
  ties = values(coxph(plain, d), check = TRUE),
  entry = values(coxph(late, d), check = TRUE),
  weights = values(coxph(plain, d, weights = weight, robust = TRUE)),
  clusters = values(coxph(plain, d, cluster = cluster)),
  all = values(coxph(late, d, weights = weight, cluster = cluster)),
  splines = values(bent, check = TRUE),
  competing = list(event = as.vector(states[, , 2])),
  concordance = c(uno$concordance, sqrt(uno$var))
), "tests/references/cox_values.json", digits = 12, pretty = TRUE)
