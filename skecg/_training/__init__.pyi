from .examples import Corpus as Corpus
from .loop import checkpoint_of as checkpoint_of
from .loop import train_network as train_network
