"""The result store: its format, writing and reading."""
