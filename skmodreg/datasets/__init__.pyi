from ._broken_trend import make_broken_trend as make_broken_trend
from ._ledger import make_shipment_ledger as make_shipment_ledger
from ._oil import load_oil_imports as load_oil_imports
from ._seasonal import make_seasonal_series as make_seasonal_series
from ._switching import make_switching_signal as make_switching_signal
