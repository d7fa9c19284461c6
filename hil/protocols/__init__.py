"""Wire formats. No ports, clocks or sleeps, so that links, virtual devices and tests share them."""
