"""The one reader of users' files. It reads a file rightly, or names the cause and the flag that settles it."""
