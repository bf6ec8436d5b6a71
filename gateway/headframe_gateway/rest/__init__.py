"""The REST face. Its routes, like its OpenAPI document, follow from the contracts."""
