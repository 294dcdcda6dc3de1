"""Where the sample prices and the ready-made strategy files are."""

from pathlib import Path


def bundled_folder(name: str) -> Path:
    """Return ``data`` or ``strategies``: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name
