"""One market run: a case in, a clearing out."""
