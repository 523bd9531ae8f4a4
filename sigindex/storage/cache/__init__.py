"""The FAISS files: a cache of the vectors in SQLite, which can always be made again."""
