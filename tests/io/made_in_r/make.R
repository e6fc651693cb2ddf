# Writes the files beside it, with R 4: Rscript make.R
# They hold a simulated stock, and the kinds of object that lie around in a workspace.

ages <- 1:4
years <- 2010:2019
by_age_and_year <- function(values) {
  matrix(values, length(ages), length(years), dimnames = list(ages, years))
}
faa <- by_age_and_year(outer(ages / 10, 1 + (years %% 3) / 4))
M <- by_age_and_year(0.3)
naa <- by_age_and_year(outer(1 / ages, 1000 + 100 * (years %% 4)))
for (year in 2:length(years)) {
  alive <- naa[, year - 1] * exp(-faa[, year - 1] - M[, year - 1])
  naa[2:4, year] <- c(alive[1:2], alive[3] + alive[4])
}
dat <- list(
  caa = naa * (1 - exp(-faa)) * exp(-M / 2),
  waa = by_age_and_year(ages / 2),
  maa = by_age_and_year(c(0, 0.5, 1, 1)),
  M = M
)
result <- list(
  input = list(dat = lapply(dat, as.data.frame), Pope = TRUE, plus.group = TRUE),
  naa = as.data.frame(naa),
  faa = as.data.frame(faa)
)
ssb <- colSums(naa * dat$waa * dat$maa)
write.csv(data.frame(year = years, ssb), "ssb.csv", row.names = FALSE)

compiled <- compiler::cmpfun(function(x, ...) {
  inner <- function(y) if (y > 1) y * inner(y - 1) else 1
  for (i in seq_along(x)) x[[i]] <- switch(class(x[[i]]), numeric = inner(x[[i]]), NULL)
  quit(status = 1)
})
holds_itself <- new.env()
holds_itself$self <- holds_itself
holds_itself$runs <- list(1i, as.raw(1:3), `マイワシ` = result)
Point <- setClass("Point", representation(x = "numeric"))
clutter <- list(
  compiled, sum, `if`, y ~ x + z, quote(f(a, b = 2)), expression(1 + 2), asNamespace("stats"),
  factor(c("a", NA)), 1:1e6, as.character(1:5), sort(c(2, 1)), Sys.Date() - Sys.Date(),
  Point(x = 1), new("externalptr")
)

kept <- c("compiled", "clutter", "holds_itself")
save(list = kept, file = "gzip.RData")
clutter[[9]] <- NULL # version 2 would write out the million numbers
save(list = kept, file = "version_2_xz.RData", version = 2, compress = "xz")
save(list = kept, file = "ascii_bzip2.RData", ascii = TRUE, compress = "bzip2")
native <- gzfile("native.rds", "wb")
invisible(serialize(mget(kept), native, xdr = FALSE))
close(native)
