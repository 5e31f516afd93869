"""fancyimpute 0.7.0, made to run on today's scikit-learn."""

import importlib
import warnings
from typing import Any


def fancyimpute() -> Any:
    from sklearn.utils import check_array

    def renamed(*arguments: Any, force_all_finite: Any = True, **options: Any) -> Any:
        return check_array(*arguments, ensure_all_finite=force_all_finite, **options)

    warnings.simplefilter("ignore")
    for name in ("solver", "soft_impute", "iterative_svd"):
        vars(importlib.import_module(f"fancyimpute.{name}"))["check_array"] = renamed
    return importlib.import_module("fancyimpute")
