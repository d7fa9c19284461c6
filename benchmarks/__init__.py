"""Speed, memory and the searches' reliability, each beside its target."""
