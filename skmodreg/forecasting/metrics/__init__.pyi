from ._metrics import MeanAsymmetricPercentageError as MeanAsymmetricPercentageError
from ._metrics import PiecewiseLinearLoss as PiecewiseLinearLoss
from ._metrics import SkillScore as SkillScore
from ._scoring import as_loss as as_loss
from ._scoring import check_scoring as check_scoring
from ._scoring import elementwise_loss as elementwise_loss
from ._scoring import favoured_quantile as favoured_quantile
from ._scoring import score_rows as score_rows
