"""Modular regression on tables, beside a line, a neural network and gradient boosting.

R² is the mean of five shuffled folds, and a time is the processor time of one fit. A boosted tree
has a parameter for each split and each leaf.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

from _common import data_dir, duration, print_table, processor_time

# isort: split
import numpy as np
import pandas as pd
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import load_diabetes, make_friedman1, make_friedman3
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmodreg import ModularRegression

modular = partial(ModularRegression, layer_columns="all")
network = make_pipeline(StandardScaler(), MLPRegressor(max_iter=500, random_state=0))
MODELS = {
    "line": LinearRegression(),
    "1 layer, squared loss": modular(1, loss="squared_error"),
    "3 layers, squared loss": modular(3, loss="squared_error"),
    "3 layers, absolute loss": modular(3),
    "MLPRegressor": TransformedTargetRegressor(network, transformer=StandardScaler()),
    "gradient boosting": GradientBoostingRegressor(random_state=0),
}


def count_parameters(model: Any) -> int:
    if isinstance(model, ModularRegression):
        return model.layer_coef_.size
    if isinstance(model, LinearRegression):
        return model.coef_.size + 1
    if isinstance(model, GradientBoostingRegressor):
        return sum(tree.tree_.node_count for tree in model.estimators_.ravel())
    fitted = model.regressor_[-1]
    return sum(array.size for array in fitted.coefs_ + fitted.intercepts_)


def comparison() -> Iterator[list[object]]:
    concrete = pd.read_csv(data_dir() / "concrete.csv").to_numpy(float)
    tables = {
        "concrete": (concrete[:, :-1], concrete[:, -1]),
        "diabetes": load_diabetes(return_X_y=True),
        "Friedman 1": make_friedman1(1000, 8, noise=1.0, random_state=0),
        "Friedman 3": make_friedman3(1000, noise=0.1, random_state=0),
    }
    for table, (X, y) in tables.items():
        for name, model in MODELS.items():
            score = cross_val_score(model, X, y, cv=KFold(5, shuffle=True, random_state=0)).mean()
            seconds, _ = processor_time(partial(model.fit, X, y))
            yield [table, name, f"{score:.3f}", duration(seconds), count_parameters(model)]


def growth() -> Iterator[list[object]]:
    for n in (1_000, 10_000, 100_000):
        X, y = make_friedman1(n, 8, noise=1.0, random_state=0)
        ours, others = list(MODELS.values())[2:4], HistGradientBoostingRegressor()
        seconds = np.array([processor_time(partial(m.fit, X, y))[0] for m in (*ours, others)])
        yield [f"{n:,}", *map(duration, seconds[:2]), f"{seconds[1] / seconds[2]:.2f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_table(
        ["rows of 8 columns", "3 layers, squared", "absolute", "/ histogram boosting"], growth()
    )
    print_table(["table", "model", "R²", "time", "parameters"], comparison())
