"""Where the notebooks and data are, in a checkout or in an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
INSTALLED = (PACKAGE / "_shipped").is_dir()
ROOT = PACKAGE / "_shipped" if INSTALLED else PACKAGE.parent


def output_folder(out: str | None) -> Path:
    """The folder that was asked for; else the checkout; else `sbp-study` in the current one."""
    if out:
        return Path(out).expanduser().resolve()
    return Path.cwd() / "sbp-study" if INSTALLED else ROOT
