# The weights and clusters are those of `designed_cohort` in __init__.py.
suppressMessages(library(survival))
d <- read.csv("tests/references/cohort.csv")
d$row <- seq_len(nrow(d)) - 1
d$weight <- 1 + (37 * d$row) %% 10 + 3 * (d$status == 0)
d$cluster <- (rank(d$time + 30 * d$x, ties.method = "first") - 1) %/% 5
times <- c(15, 25, 40.5)

curve <- function(fit) {
  at <- summary(fit, times = times)
  if (is.null(at$pstate)) return(list(survival = at$surv, se = at$std.err))
  list(survival = 1 - at$pstate[, 2], se = at$std.err[, 2])
}
plain <- Surv(time, status) ~ 1
landmarked <- survfit(plain, d, start.time = 10.5)

jsonlite::write_json(list(
  weighted = curve(survfit(plain, d, weights = weight, id = row, robust = TRUE)),
  clustered = curve(survfit(plain, d, cluster = cluster, robust = TRUE)),
  both = curve(survfit(plain, d, weights = weight, cluster = cluster, robust = TRUE)),
  entry = curve(survfit(Surv(entry, time, status) ~ 1, d, weights = weight, id = row,
                        cluster = cluster, robust = TRUE)),
  competing = curve(survfit(Surv(time, factor(cause)) ~ 1, d, weights = weight, id = row)),
  landmark = curve(landmarked),
  landmark_rmst = unname(summary(landmarked, rmean = 40.5)$table[c("rmean", "se(rmean)")])
), "tests/references/design_values.json", digits = 12, pretty = TRUE)
