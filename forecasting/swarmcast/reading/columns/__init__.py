"""One column on its own: its cells of text, the numbers in them, and what its name says."""
