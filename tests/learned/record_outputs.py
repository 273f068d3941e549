"""Record what the training model makes of a fixed input, for test_network.py. Needs torch."""

from pathlib import Path

import numpy as np
import torch

from skecg.datasets import add_noise, make_ecg
from skecg.learned._architecture import forward
from skecg.learned._inputs import prepare
from skecg.learned._weights import load_weights
from skecg.learned.training._torch_backend import TorchOperations

noisy = add_noise(make_ecg(5, ectopic_rate=0.2, random_state=0), 360, "mixed", 5, random_state=0)
ops = TorchOperations()
ops.weights = {name: torch.tensor(weight) for name, weight in load_weights(None).items()}
bands, scale = prepare(noisy[None])
denoised = forward(ops, torch.from_numpy(bands))[1].numpy()[0, : len(noisy), 0] * scale[0]
np.save(Path(__file__).with_name("recorded.npy"), np.float32([noisy, denoised]))
