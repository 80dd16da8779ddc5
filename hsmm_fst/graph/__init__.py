"""The transducers H, C, L and G, their composition, and graphs as arrays."""
