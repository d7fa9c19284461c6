"""How a bench run can fail. Each message gives the cause and the remedy."""


class DeviceError(Exception):
    """The device cannot be reached, was lost, or refused a request."""


class UnsafeError(Exception):
    """Writing would put the battery at risk, so nothing was written."""
