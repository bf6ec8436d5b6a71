"""The SQL store: SQLite in the data folder, or PostgreSQL."""
