"""The three routes, the verdicts that follow from them, and a user's own statements and theory files."""
