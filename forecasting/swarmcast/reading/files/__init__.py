"""Opens files and DataFrames as sheets of text: archives, encodings, formats and headers."""
