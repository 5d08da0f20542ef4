"""Studies: what is done with a chamber, from one cycle to a sweep."""
