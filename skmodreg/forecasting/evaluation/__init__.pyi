from ._diagnostics import ResidualReport as ResidualReport
from ._diagnostics import residual_report as residual_report
from ._rolling import reliable_horizon as reliable_horizon
from ._rolling import rolling_errors as rolling_errors
