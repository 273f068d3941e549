"""skecg tune"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from skecg._tools.cli.options import (
    METHOD_HELP,
    NOISE_HELP,
    Force,
    Fs,
    Jobs,
    Leads,
    NoiseFrom,
    Parameters,
    Scheduler,
    Seed,
    parse_parameters,
    progress_bar,
    read_options,
    refuse_overwrite,
)


def tune(
    output: Annotated[Path, typer.Option("--output", "-o", help="The JSON settings to write.")],
    clean: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Clean recordings, or folders of them, to add noise to. Each counts as a patient. "
            "If you have none, give --noisy alone."
        ),
    ] = None,
    method: Annotated[str, typer.Option(help=METHOD_HELP)] = "nlm",
    parameters: Parameters = None,
    noisy: Annotated[
        list[Path] | None,
        typer.Option(
            help="Noisy recordings, or a folder. Alone, they are scored against ECGDenoiser's "
            "output. With clean recordings, they are their twins: a folder with the same names, "
            "or one --noisy for each, in order."
        ),
    ] = None,
    noise: Annotated[str, typer.Option(help=f"To add: {NOISE_HELP}")] = "white",
    noise_from: NoiseFrom = None,
    snr: Annotated[float, typer.Option(help="Of the added noise, in dB.")] = 10.0,
    recorded: Annotated[
        bool,
        typer.Option("--recorded", help="Take bw, ma and em from PhysioNet, not a simulation."),
    ] = False,
    metric: Annotated[
        str, typer.Option(help="snr_improvement, snr, mse, rmse, prd, psnr, ssim or correlation.")
    ] = "snr_improvement",
    trials: Annotated[int, typer.Option(min=1, help="Candidates to try.")] = 60,
    strips: Annotated[int, typer.Option(min=1, help="The most 20 s strips to score on.")] = 30,
    storage: Annotated[
        str | None, typer.Option(metavar="URL", help="As in sqlite:///study.db, to be resumable.")
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Save a picture of the search, as OUTPUT.png.")
    ] = False,
    fs: Fs = None,
    leads: Leads = None,
    seed: Seed = 0,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Tune a method on your recordings, clean or noisy, for `skecg denoise --settings`."""
    import joblib
    import optuna

    from skecg import tuning
    from skecg._calls.recipes import build, recipe_named
    from skecg._tools.batch.workers import dask_client
    from skecg._tools.own_recordings import cut_pairs, noise_of_files
    from skecg.datasets import add_noise

    fixed = parse_parameters(parameters)
    recipe = recipe_named(method, **fixed)
    picture = output.with_name(f"{output.name}.png")
    if output.suffix.lower() != ".json":
        raise ValueError(f"Settings are JSON, so name them {output.stem}.json.")
    for path in [output, picture] if plot else [output]:
        refuse_overwrite(path, force)
    if not (given := clean or noisy):
        raise ValueError("Name some clean recordings, or some noisy ones with --noisy.")
    # A method that removes the baseline must not be judged on the references' own.
    flatten = any(step["method"] in ("ecg", "baseline") for step in recipe)
    options = read_options(fs, leads, fs_is_fallback=len(given) > 1 or given[0].is_dir())
    (X, y, patients), rate = cut_pairs(given, noisy if clean else None, options, strips, flatten)
    if noisy and noise_from:
        raise ValueError("--noisy gives the noisy signals itself. Leave out --noise-from.")
    if not noisy:
        kind: Any = noise_of_files(noise_from, options, rate) if noise_from else noise
        X = add_noise(
            y, rate, kind, snr, source="train" if recorded else "simulated", random_state=seed
        )
    denoiser = build(recipe, rate)
    space = {
        name: distribution
        for name, distribution in tuning.param_distributions(denoiser).items()
        if name.rpartition("__")[2] not in fixed
    }
    if not space:
        raise ValueError(f"--set leaves nothing of {method} to tune. Set fewer parameters.")
    typer.echo(
        f"Tuning {method} on {len(y)} strip(s) of {len(set(patients))} recording(s) at {rate:g} Hz."
    )

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(dask_client(scheduler))
        stack.enter_context(joblib.parallel_config("dask" if scheduler else "threading"))
        bar = stack.enter_context(progress_bar())
        task = bar.add_task("Tuning", total=trials)
        best, study = tuning.tune(
            denoiser,
            X,
            y if clean else None,
            groups=patients,
            space=space,
            scoring=metric,
            n_trials=trials,
            storage=storage,
            callbacks=[lambda _, trial: bar.update(task, completed=trial.number + 1)],
            n_jobs=jobs,
            random_state=seed,
        )
    tuning.save_settings(output, best, overwrite=True)
    sign = -1 if metric in ("mse", "rmse", "prd") else 1
    first = next(trial.value for trial in study.trials if trial.value is not None)
    typer.echo(f"Best {metric}: {sign * study.best_value:.4g}, from {sign * first:.4g} untuned.")
    if held_out := study.user_attrs.get("held_out"):
        typer.echo(
            f"On {held_out['n_patients']} recording(s) that played no part in the search: "
            f"{sign * held_out['best']:.4g}, from {sign * held_out['defaults']:.4g} untuned."
        )
        if held_out["n_patients"] > 1:
            low, high = sorted(sign * held_out[end] for end in ("worst_patient", "best_patient"))
            typer.echo(f"They range from {low:.4g} to {high:.4g}.")
    else:
        typer.echo(
            "That is on the strips that chose it. For an honest score, give more recordings."
        )
    if not clean:
        typer.echo("Those scores are against ECGDenoiser's output, and not the true ECG.")
    for name, value in study.best_params.items():
        typer.echo(f"  {name} = {f'{value:.3g}' if isinstance(value, float) else value}")
    typer.echo(f"Wrote {output}. Use it with: skecg denoise INPUT -o OUTPUT --settings {output}")
    if plot:
        from matplotlib.figure import Figure

        from skecg.plot import search

        search(study, figure=Figure()).savefig(picture)
        typer.echo(f"Saved {picture}")
