"""The differentiation operators. Each seeds its input, calls f, and extracts or sweeps."""
