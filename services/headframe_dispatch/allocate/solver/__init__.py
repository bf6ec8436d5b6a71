"""The goal programme, and its search."""
