"""One driver per family of device. Constructing one sends nothing."""
