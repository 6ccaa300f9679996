"""A file for each kind of file: bytes in, rows of text or typed columns out."""
