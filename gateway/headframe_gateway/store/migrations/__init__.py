"""Alembic migrations. Revision N brings a store to format N, and is never edited once released."""
