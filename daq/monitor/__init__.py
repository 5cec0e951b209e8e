"""The live page: a small server, and the files that the browser runs."""
