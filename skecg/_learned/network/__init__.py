"""The network inside `ECGDenoiser`: its architecture, how it is run, and its weights."""
