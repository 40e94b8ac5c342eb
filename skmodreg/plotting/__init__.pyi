from ._trend import TrendDisplay as TrendDisplay
