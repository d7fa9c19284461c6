"""The live monitor: a `Feed` of frames, a `Player` that paces it, and the screen or the lines that show it."""
