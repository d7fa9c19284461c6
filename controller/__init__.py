"""The controller's decisions. Every module here also runs under MicroPython."""
