"""Maps, plots and the HTML report."""
