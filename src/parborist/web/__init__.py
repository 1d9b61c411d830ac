"""`parborist ui`: a local page that leads from a file to a safe copy. It only calls the library."""
