"""Samples from the files that people have."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from .dataset import Dataset, Request, errors_in
from .label_file import read_labels
from .samples import read_samples
from .views import read_views

__all__ = ["Dataset", "Request", "read", "with_label_files"]


def read(path: Path, request: Request) -> Dataset:
    for file in (path, *request.views, *request.labels):
        if not file.exists():
            raise FileNotFoundError(f"{file} does not exist")
    return with_label_files(
        read_views(path, request) if request.views else read_samples(path, request), request
    )


def with_label_files(data: Dataset, request: Request) -> Dataset:
    for file in request.labels:
        with errors_in(file):
            data = replace(data, labels=read_labels(file, data, request))
    return data
