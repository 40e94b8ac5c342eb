# Writes segmented.json: generated counts with R's segmented fits. Run it in this folder.
suppressMessages(library(segmented))
set.seed(1)
cases <- character()
for (case in 1:24) {
  law <- if (case %% 2) "poisson" else "binomial"
  size <- 1 + case %% 3
  x <- 0:39
  knots <- c(0, sort(sample(seq(6, 33, 4), size)), 39)
  link <- approx(knots, rnorm(size + 2, 0, 0.5), x)$y
  y <- if (law == "poisson") rpois(40, 200 * exp(link)) else rbinom(40, 200, plogis(link))
  line <- if (law == "poisson") glm(y ~ x, family = poisson) else glm(cbind(y, 200 - y) ~ x, family = binomial)
  fit <- try(suppressWarnings(segmented(line, seg.Z = ~x, npsi = size)), silent = TRUE)
  if (!inherits(fit, "segmented") || nrow(fit$psi) < size) next
  cases <- c(cases, sprintf(
    '{"loss": "%s", "breaks": [%s], "deviance": %.8f, "counts": [%s]}',
    law, toString(round(fit$psi[, "Est."], 6)), deviance(fit), toString(y)
  ))
}
writeLines(c("[", paste(cases, collapse = ",\n"), "]"), "segmented.json")
