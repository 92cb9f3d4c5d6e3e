"""A file or a frame in, and a result out."""
