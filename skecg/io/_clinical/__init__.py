"""What hospital carts, Holter recorders and laboratories write. These are only read.

No reader here takes a patient's name, ID or birth date, so no output can hold one.
"""

from skecg.io._clinical.aecg import read_aecg
from skecg.io._clinical.biopac import BIOPAC_MARK, read_biopac
from skecg.io._clinical.brainvision import BRAINVISION_MARK, brainvision_parts, read_brainvision
from skecg.io._clinical.dicom import read_dicom
from skecg.io._clinical.ishne import read_ishne
from skecg.io._clinical.markup import xml_mark
from skecg.io._clinical.mne_files import FIF_MARK, eeglab_parts, read_eeglab, read_fif
from skecg.io._clinical.muse import read_muse
from skecg.io._clinical.philips import read_philips
from skecg.io._clinical.wav import read_wav

__all__ = [
    "BIOPAC_MARK",
    "BRAINVISION_MARK",
    "FIF_MARK",
    "brainvision_parts",
    "eeglab_parts",
    "read_aecg",
    "read_biopac",
    "read_brainvision",
    "read_dicom",
    "read_eeglab",
    "read_fif",
    "read_ishne",
    "read_muse",
    "read_philips",
    "read_wav",
    "xml_mark",
]
