"""The firmware fidelity: a plant in volts and amps, driven by a controller in steps of seconds."""
