"""Denoising files: finding them, doing one, and spreading many over workers."""
