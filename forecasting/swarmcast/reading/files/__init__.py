"""From bytes to sheets of text: archives, encodings, dialects, workbooks and headers."""
