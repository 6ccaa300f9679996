# Writes the files beside this script: each type of column that R and haven can write, and in
# expected.csv the text that R shows for it. Run it from the checkout's root, with Rscript.
suppressMessages({library(haven); library(bit64); library(survival)})
setwd("tests/tables/typed_files")

days <- as.Date(c("2020-01-15", "2020-07-01", NA, "1955-12-31"))
midnights <- function(zone) as.POSIXct(format(days), tz = zone)
without_zone <- function(moments) structure(moments, tzone = "")
ids <- c(4010000000010, 4010000000020, NA, 99999999999)
outcomes <- c(Alive = 2L, Dead = 1L)

# What SPSS, Stata and SAS can hold too.
shared <- data.frame(
  whole = c(1L, -7L, NA, 2000000000L),
  real = c(0.1, -2.5, NA, 1234.5678),
  long_id = ids,
  text = c("Köln", "007", NA, "a, \"b\""),
  date = days,
  moment = midnights("UTC") + 13 * 3600
)
labelled <- data.frame(
  outcome = labelled(c(1L, 2L, NA, 1L), outcomes),
  partly = labelled(c(1, 2, 3, NA), c(None = 1)),
  grade = factor(c("low", "high", NA, "low"), c("low", "high"))
)
only_r <- data.frame(
  serial = 1:4,
  counted = as.character(1:4),
  sorted = sort(c(3, 1, 2, 4)),
  flag = c(TRUE, FALSE, NA, TRUE),
  latin = iconv(c("Köln", "é", NA, "x"), "UTF-8", "latin1"),
  with_na_level = addNA(factor(c("a", NA, "b", "a"))),
  stage = ordered(c("II", "I", NA, "III"), c("III", "II", "I")),
  sex = labelled(c("m", "f", NA, "m"), c(Male = "m", Female = "f")),
  declared = labelled_spss(c(1, 2, 9, 97), c(Yes = 1, No = 2), na_values = 9, na_range = c(90, 99)),
  tagged = labelled(c(1, 2, tagged_na("a"), 1), c(Yes = 1, No = 2, Refused = tagged_na("a"))),
  whole_date = structure(as.integer(days), class = c("IDate", "Date")),
  berlin = midnights("Europe/Berlin"),
  auckland = without_zone(midnights("Pacific/Auckland")),
  chicago = without_zone(midnights("America/Chicago")),
  late = midnights("America/Chicago") + 23 * 3600,
  weeks = as.difftime(c(1.5, 2, NA, 4), units = "weeks"),
  as_is = I(c(1, 2, NA, 4))
)
only_r$fields <- as.POSIXlt(midnights("Asia/Tokyo"))
only_r$scaled <- scale(c(1, 2, 3, NA))
everything <- cbind(shared, labelled, only_r)

shown <- function(column) {
  if (inherits(column, c("Date", "POSIXt"))) return(format(column))
  if (is.labelled(column)) return(as.character(as_factor(zap_missing(column))))
  if (is.logical(column)) return(tolower(column))
  if (is.factor(column) || is.character(column)) return(enc2utf8(as.character(column)))
  ifelse(is.na(column), NA, sprintf("%.15g", as.numeric(column)))
}
expected <- as.data.frame(lapply(everything, function(column) as.vector(shown(column))))
expected[c("auckland", "chicago")] <- format(days)  # as their writers saw them
expected$partly <- c(1, 2, 3, NA)  # labels serve only if every value has one
write.csv(expected, "expected.csv", row.names = FALSE, na = "", fileEncoding = "UTF-8")

saveRDS(everything, "version-3.rds")
saveRDS(tibble::as_tibble(everything), "version-2.rds", version = 2, compress = "xz")
saveRDS(everything, "ascii.rds", ascii = TRUE)
halve <- compiler::cmpfun(function(x) if (x > 1) stats::median(x) / 2 else sum)
workspace <- new.env()
model <- lm(real ~ whole, shared)
oddments <- list(1i, as.raw(1), new("externalptr"), sum, asNamespace("stats"), quote(a + b))
save(halve, workspace, model, oddments, everything, file = "workspace.rda")

write_sav(cbind(shared, labelled), "spss.sav")
write_dta(cbind(shared, labelled), "stata-14.dta")
write_dta(cbind(shared[-4], labelled), "stata-8.dta", version = 8)
write_xpt(shared, "sas.xpt")

special <- data.frame(age = 1:4, age = 5:8, id = as.integer64(ids), check.names = FALSE)
special$outcome <- Surv(c(5, 6, 7, NA), c(1, 0, 1, 0))
special$matrix <- matrix(1:8, 4)
special$later <- Surv(0:3, 5:8, factor(c("none", "relapse", "death", "none"), c("none", "death", "relapse")))
saveRDS(special, "special.rds")
