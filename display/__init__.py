"""HTML and plots. Nothing here writes a file."""
