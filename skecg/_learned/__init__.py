"""Everything behind `ECGDenoiser`: its network, the handling of leads, and the grades."""
