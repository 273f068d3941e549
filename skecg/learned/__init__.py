"""The network inside `ECGDenoiser`: its shape, its forward pass and its training."""
