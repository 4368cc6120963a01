"""A small study for each response. `benchmarks.accuracy.effects` records the peers' fits."""

import numpy as np
import pandas as pd

RESPONSES = ("linear", "logistic", "multinomial", "ordinal", "poisson", "overdispersed", "cox")


def study(name, n=150):
    """Return X, y, the covariates and the family. `dose`, `marker` and `site` matter."""
    rng = np.random.default_rng(RESPONSES.index(name))
    age = rng.normal(60, 10, n)
    X = pd.DataFrame(
        {
            "dose": rng.gamma(4, 50, n) + 3 * age,
            "marker": 1.0 * (rng.random(n) < 0.4),
            "site": rng.choice(list("abc"), n),
            "noise": rng.normal(size=n),
        }
    )
    predictor = (X.dose - 380) / 120 - X.marker + 0.7 * (X.site == "c") + (age - 60) / 30
    predictor = predictor.to_numpy()
    latent = predictor + rng.logistic(size=n)
    times = np.ceil(20 * rng.exponential(np.exp(-predictor)))  # With ties.
    ends = rng.integers(1, 60, n)
    y = {
        "linear": 10 * latent + 100,
        "logistic": latent > 0,
        "multinomial": np.array(["p", "q", "r"])[np.digitize(latent, [-1, 1])],
        "ordinal": np.digitize(latent, [-2, 0, 1]),
        "poisson": rng.poisson(np.exp(predictor / 2)),
        "overdispersed": rng.poisson(np.exp(1 + predictor / 2) * rng.gamma(2, 0.5, n)),
        "cox": np.column_stack([np.minimum(times, ends), times <= ends]),
    }[name]
    return X, y, pd.DataFrame({"age": age}), "poisson" if name == "overdispersed" else name
