"""A study as plain numbers, which stay small and open under any later Optuna."""

from typing import TYPE_CHECKING, Any, TypeAlias

from skecg.tuning._tune import without_chatter

if TYPE_CHECKING:
    from optuna import Study

# Each parameter's distribution as JSON, and a row for each trial: its state, score and values.
Summary: TypeAlias = tuple[dict[str, str], list[tuple[Any, ...]]]


def summary_of(study: "Study") -> Summary:
    from optuna.distributions import distribution_to_json

    space = study.best_trial.distributions
    rows = [(t.state.name, t.value, *map(t.params.get, space)) for t in study.trials]
    return {name: distribution_to_json(bounds) for name, bounds in space.items()}, rows


def study_from(summary: Summary) -> "Study":
    from optuna import create_study
    from optuna.distributions import json_to_distribution
    from optuna.trial import TrialState, create_trial

    texts, rows = summary
    space = {name: json_to_distribution(text) for name, text in texts.items()}
    with without_chatter():
        study = create_study(study_name="skecg", direction="maximize")
    for state, score, *values in rows:
        params = dict(zip(space, values, strict=True))
        study.add_trial(
            create_trial(state=TrialState[state], value=score, params=params, distributions=space)
        )
    return study
