"""The controller's decisions. Every module here also runs under MicroPython.

Keep modules short: MicroPython needs about six times a file's size to compile it.
"""

import gc

# MicroPython otherwise collects only once its heap is full, by when compiling has cut it to shreds.
if hasattr(gc, "threshold"):
    gc.threshold(8192)
