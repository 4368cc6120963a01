"""Speed and parity against peers, and the simulation studies."""
