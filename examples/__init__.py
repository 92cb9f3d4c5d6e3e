"""The files that the manual uses. ``blockproof examples`` writes them out."""
