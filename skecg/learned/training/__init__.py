"""Training of the network. Only `_loop` and `_torch_backend` import torch."""
