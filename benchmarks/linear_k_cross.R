# Prints the seconds that spatstat.linnet takes to count the pairs of a facility and an event, and those at each radius.
suppressMessages(library(spatstat.linnet))
arguments <- commandArgs(trailingOnly = TRUE)
read <- function(name) read.csv(file.path(arguments[1], name))
vertices <- read("vertices.csv")
window <- owin(range(vertices$x) + c(-1, 1), range(vertices$y) + c(-1, 1))
network <- linnet(ppp(vertices$x, vertices$y, window = window), edges = as.matrix(read("segments.csv")), sparse = TRUE, warn = FALSE)
rows <- read("points.csv")
points <- lpp(rows[c("x", "y")], network)
marks(points) <- factor(rows$kind)
radii <- c(0, as.numeric(arguments[-1]))
seconds <- system.time(k <- linearKcross(points, "facility", "event", r = radii, correction = "none"))[["elapsed"]]
cat(seconds, format(round(k$est[-1] * prod(table(rows$kind)) / volume(network)), scientific = FALSE), "\n")
