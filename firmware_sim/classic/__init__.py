"""The classic hand methods, which work from monthly means."""
