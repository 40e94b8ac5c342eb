from ._monitor import BreakMonitor as BreakMonitor
from ._structural import StructuralBreakDetector as StructuralBreakDetector
