from . import benchmark as benchmark
from . import datasets as datasets
from . import decomposition as decomposition
from . import features as features
from . import io as io
from . import metrics as metrics
from . import plot as plot
from . import preprocessing as preprocessing
from . import tuning as tuning
from ._calls.assess import assess as assess
from ._calls.denoise import denoise as denoise
from ._calls.find_beats import find_beats as find_beats
from ._calls.stream import Stream as Stream
from .denoisers._baseline import BaselineRemover as BaselineRemover
from .denoisers._collaborative import CollaborativeNLM as CollaborativeNLM
from .denoisers._ecg import ECGDenoiser as ECGDenoiser
from .denoisers._nlm import NLMDenoiser as NLMDenoiser
from .denoisers._powerline import PowerlineRemover as PowerlineRemover
from .denoisers._st_bemd_nlm import STBEMDNLM as STBEMDNLM
from .denoisers._vmd_nlm import VMDNLM as VMDNLM
from .denoisers._wavelet import WaveletDenoiser as WaveletDenoiser

__version__: str
_DENOISERS: dict[str, str]
