"""What can be said: symbols, operators, frameworks and statements, and their text."""
