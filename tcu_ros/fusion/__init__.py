"""The fusion centre, which turns readings into an estimate of every sensor."""
