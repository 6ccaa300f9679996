# Times that name no zone or an odd one, and long vectors beside a small table.
days <- seq(as.Date("2019-01-05"), by = 61, length.out = 12)
at <- function(time, zone) as.POSIXct(paste(days, time), tz = zone)
without_zone <- function(times) structure(times, tzone = NULL)

one_hour <- without_zone(at("00:00", "Europe/Berlin"))
one_hour[3] <- one_hour[3] + 14.5 * 3600
saveRDS(data.frame(day = days, one_hour), "one-hour.rds")
saveRDS(data.frame(day = days, noon = without_zone(at("12:00", "Europe/Berlin"))), "noon.rds")
saveRDS(data.frame(day = days, noon = without_zone(at("12:00", "America/New_York"))), "noon-west.rds")
saveRDS(data.frame(day = days, late = at("23:00", "UTC+2")), "posix-zone.rds")

small <- data.frame(day = days, number = 1:12)
counter <- 1:2000000
words <- rep("a", 600000)
curve <- structure(list(y = numeric(600000)), class = "density")
save(counter, words, curve, small, file = "long-vectors.rda", compress = "xz")
