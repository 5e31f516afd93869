"""Reading and writing table files: delimited text, aligned text and workbooks."""
