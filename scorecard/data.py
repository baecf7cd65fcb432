"""Where estimators that were saved with joblib by the first release look for two modules."""

import sys

from scorecard.values import inputs, types

sys.modules |= {f"{__name__}.inputs": inputs, f"{__name__}.types": types}
