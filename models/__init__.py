"""The bundled models, one for each paper."""
