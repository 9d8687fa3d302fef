"""netspot in a browser. The page builds a study, and the server hands it to the public functions."""
