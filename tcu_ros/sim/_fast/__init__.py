"""A fast model of a `patrol` mission, which steps from one visit or sending to the next."""
