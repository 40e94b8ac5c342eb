from ._denoiser import DenoisingTransformer as DenoisingTransformer
from ._ledger import ledger_to_panel as ledger_to_panel
from ._ledger import regularize as regularize
