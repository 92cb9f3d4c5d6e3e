"""The three routes, and the verdicts that follow from them."""
