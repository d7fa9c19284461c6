"""The hourly step of `firmware_sim`, compiled to run many designs at once."""
