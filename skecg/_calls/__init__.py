"""The calls that run any denoiser, or a chain of them, on any container."""
