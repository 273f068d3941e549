"""skecg demo"""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from skecg._tools.cli.options import METHOD_HELP, NOISE_HELP, Force, Seed, refuse_overwrite

_FS = 360.0


def demo(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The picture to save. [default: skecg-demo.png]"),
    ] = None,
    method: Annotated[str, typer.Option(help=METHOD_HELP)] = "ecg",
    noise: Annotated[str, typer.Option(help=NOISE_HELP)] = "mixed",
    snr: Annotated[float, typer.Option(help="Of the noisy signal, in dB.")] = 3.0,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Denoise a synthetic ECG, print the metrics and save a picture. Needs no data."""
    from matplotlib.figure import Figure

    from skecg import BaselineRemover, denoise, metrics, plot
    from skecg._calls.recipes import build, recipe_named
    from skecg._core.files import atomic
    from skecg.datasets import add_noise, make_ecg

    denoiser = build(recipe_named(method), _FS)
    # A second demo must neither fail nor overwrite.
    names = (Path(f"skecg-demo-{n}.png" if n > 1 else "skecg-demo.png") for n in itertools.count(1))
    output = output or next(name for name in names if force or not name.exists())
    refuse_overwrite(output, force)
    ecg = make_ecg(10, _FS, ectopic_rate=0.12, random_state=seed)
    clean = denoise(ecg, _FS, BaselineRemover(_FS))
    noisy = add_noise(clean, _FS, noise, snr, random_state=seed)
    denoised = denoise(noisy, _FS, denoiser)

    typer.echo(f"A synthetic ECG in simulated {noise} noise, denoised by {method}:\n")
    typer.echo(f"{'':12}{'before':>9}{'after':>9}")
    for name, metric, decimals in (
        ("SNR (dB)", metrics.snr, 1),
        ("MSE (mV²)", metrics.mse, 4),
        ("RMSE (mV)", metrics.rmse, 3),
        ("PRD (%)", metrics.prd, 1),
        ("PSNR (dB)", metrics.psnr, 1),
        ("SSIM", metrics.ssim, 3),
    ):
        cells = "".join(f"{metric(clean, signal):9.{decimals}f}" for signal in (noisy, denoised))
        typer.echo(f"{name:12}{cells}")
    typer.echo(f"\nSNR improvement: {metrics.snr_improvement(clean, denoised, noisy):.1f} dB")
    figure = plot.before_after(noisy, denoised, _FS, title="A synthetic ECG", figure=Figure())
    with atomic(output) as draft:
        figure.savefig(draft, format=output.suffix[1:] or "png")
    typer.echo(f"Saved {output}")
