"""NMRPipe: the header, streams and plane series, and the reader and the writer that are built on them."""
