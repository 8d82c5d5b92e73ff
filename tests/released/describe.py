"""Run by the released version: pickle its public names, some fits, and what they answer.

python describe.py OUT.pickle
"""

import importlib
import inspect
import pickle
import sys
import warnings

MODULES = ["", ".datasets", ".diagnostics", ".io", ".model_selection", ".plotting", ".studies"]
QUICK = {"random_state": 0, "n_bootstrap": 20, "tol": 0.3}


def parameters(function):
    """Each parameter's name, kind and default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [(p.name, p.kind.name, repr(p.default)) for p in found]


def public_names():
    """The parameters of everything exported, and of the exported classes' methods."""
    names = {}
    for suffix in MODULES:
        module = importlib.import_module(f"sklearn_mvmr{suffix}")
        for name in module.__all__:
            value = getattr(module, name)
            names[suffix, name] = parameters(value)
            for member in dir(value) if inspect.isclass(value) else []:
                if not member.startswith("_"):
                    names[suffix, name, member] = parameters(getattr(value, member, None))
    return names


def fit(estimator, data):
    extra = {"X_se": data.X_se} if "X_se" in inspect.signature(estimator.fit).parameters else {}
    return estimator.fit(data.X, data.y, data.sample_weight, **extra)


def answers(fitted, data):
    if hasattr(fitted, "transform"):
        return {"transform": fitted.transform(data.X), "names": fitted.get_feature_names_out()}
    found = {name: value for name, value in vars(fitted).items() if name.endswith("_")}
    found["predict"] = fitted.predict(data.X)
    found["score"] = fitted.score(data.X, data.y, data.sample_weight)
    found |= {f"summary {name}": column.to_numpy() for name, column in fitted.summary().items()}
    if hasattr(fitted, "conf_int"):
        found["conf_int"] = fitted.conf_int(0.9)
    return found


def read_analysis(analysis):
    return {
        "estimates": analysis.estimates,
        "document": analysis.to_dict(),
        "methods": list(analysis.fits),
    }


def analyses(mr, data):
    """Each is pickled as it is returned, and again once it has made and kept its report."""
    sizes = {"exposure": 1e5, "outcome": 1e5}
    few = ["trait_03", "trait_08"]
    frame = data.to_frame()
    no_errors = frame.drop(columns=[f"se_{trait}" for trait in data.X])
    scaled = frame.assign(se_outcome=frame["se_outcome"] * 30)  # It draws warnings.
    roles = {"exposure": "exposure", "outcome": "outcome", "covariates": few}
    made = {
        "adjusted": mr.analyze(data, covariates=few, sample_size=sizes, binary=True),
        "unadjusted": mr.analyze(data, covariates=[]),
        "no errors": mr.analyze(mr.io.read_table(no_errors, **roles), alpha=1.0),
        "warned": mr.analyze(mr.io.read_table(scaled, **roles), alpha=1.0),
    }
    if hasattr(mr, "MediationMR"):
        copy = 0.9 * frame["beta_exposure"] + 0.3 * frame["beta_trait_01"]
        alike = frame.assign(beta_trait_08=copy)
        made["near copy"] = mr.analyze(mr.io.read_table(alike, **roles), alpha=1.0)
        made["mediated"] = mr.analyze(data, covariates=few, mediators="trait_03", alpha=1.0)
    found = {}
    for name, analysis in made.items():
        found[name] = pickle.dumps(analysis), read_analysis(analysis)
    made["unadjusted"]._repr_html_()
    found["shown"] = pickle.dumps(made["unadjusted"]), found["unadjusted"][1]
    found["read"] = pickle.dumps(made["adjusted"]), found["adjusted"][1]
    return found


def other_results(mr, data):
    arrays = data.X.iloc[:, :3], data.y, data.sample_weight
    sizes = {"exposure": 1e5, "outcome": 1e5}
    return {
        "presso": mr.diagnostics.presso(*arrays, n_draws=200, random_state=0),
        "steiger": mr.diagnostics.steiger(data, sample_size=sizes),
        "simulated": mr.datasets.make_example(),
    }


def main(path):
    import sklearn_mvmr as mr

    example = mr.datasets.make_example()
    parts = {name: getattr(example, name) for name in ["X", "X_se", "y", "y_se"]}
    data = mr.io.SummaryStats(**parts, exposure="exposure")
    estimators = [mr.CovariateSelector(mr.PostLassoMR(3.0))]
    for cls in (getattr(mr, name) for name in mr.__all__):
        if hasattr(cls, "predict"):
            estimators.append(cls(**{k: v for k, v in QUICK.items() if k in cls().get_params()}))
    fits = {type(estimator).__name__: fit(estimator, data) for estimator in estimators}
    record = {
        "source": mr.__file__,
        "names": public_names(),
        "data": pickle.dumps(data),
        "table": data.to_frame(),
        "fits": {name: (pickle.dumps(f), answers(f, data)) for name, f in fits.items()},
    }
    if hasattr(mr, "analyze"):
        record["analyses"] = analyses(mr, data)
        others = other_results(mr, data).items()
        record["others"] = {name: (pickle.dumps(one), sorted(vars(one))) for name, one in others}
    with open(path, "wb") as file:
        pickle.dump(record, file)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1])
