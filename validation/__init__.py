"""sunloop against its peers, against measurements, and against the studies that it follows."""
