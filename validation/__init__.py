"""sunloop against its peers and against measurements: `python -m validation`."""
