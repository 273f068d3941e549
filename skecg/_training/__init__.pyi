from .corpus import fetch_corpora as fetch_corpora
from .loop import checkpoint_of as checkpoint_of
from .loop import train_network as train_network
