"""Which denoisers there are, known without importing them, so that --help is instant."""

# For each --method, its module in `skecg.denoisers` and its class.
HOMES = {
    "baseline": ("_baseline", "BaselineRemover"),
    "collaborative": ("_collaborative", "CollaborativeNLM"),
    "ecg": ("_ecg", "ECGDenoiser"),
    "nlm": ("_nlm", "NLMDenoiser"),
    "powerline": ("_powerline", "PowerlineRemover"),
    "st-bemd-nlm": ("_st_bemd_nlm", "STBEMDNLM"),
    "vmd-nlm": ("_vmd_nlm", "VMDNLM"),
    "wavelet": ("_wavelet", "WaveletDenoiser"),
}
