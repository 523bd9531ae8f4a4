"""The SQLite database: all that an index knows. Every SQL statement on its tables is in this package."""
