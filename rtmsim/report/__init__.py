"""Pages and explanations, from stored results."""

from pathlib import Path


def report_folder(folder: Path) -> Path:
    return folder / "report.html"
