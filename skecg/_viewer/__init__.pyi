from .library import Library as Library
from .report import RunReport as RunReport
from .report import is_our_report as is_our_report
from .server import Server as Server
