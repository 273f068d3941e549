from ._search import search as search
from ._signals import before_after as before_after
from ._signals import spectra as spectra
