"""Join the batches into a variant's series, and put them and the products where users look."""

import json
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from slrpipe.core.errors import SlrpipeError
from slrpipe.core.second_process import second_process
from slrpipe.estimation.columns import COLUMNS
from slrpipe.estimation.series import Cells, write_series_netcdf
from slrpipe.formats.atomic import atomic_path
from slrpipe.formats.table import csv_columns, write_csv
from slrpipe.pipeline.batch_tables import BatchTables, joined
from slrpipe.pipeline.outbox import deliver, outbox_beside
from slrpipe.pipeline.receipts import read_json, write_json
from slrpipe.pipeline.superseded import keep_copies, remove_empty_folders


def _write_tables(folder: Path, batches: Sequence[BatchTables], notes: Sequence[Sequence[Any]]) -> list[Path]:
    """Write a batch at a time, since the passes of decades are hundreds of megabytes."""
    paths = {name: folder / f"{name}.csv" for name in COLUMNS}
    for name in (name for name in COLUMNS if name != "notes"):
        with atomic_path(paths[name]) as draft, draft.open("wb") as file:
            file.writelines(joined(batches, name))
    write_csv(
        paths["notes"], {column: [note[k] for note in notes] for k, column in enumerate(COLUMNS["notes"])}
    )
    return list(paths.values())


def _cells(batches: Sequence[BatchTables], name: str) -> Cells:
    return csv_columns(b"".join(joined(batches, name)).decode())


def _weeks_in(table: Path) -> set[bytes]:
    return {line.partition(b",")[0] for line in table.read_bytes().splitlines()} if table.is_file() else set()


@contextmanager
def _draft_folder(parent: Path) -> Iterator[Path]:
    draft = parent / f".{secrets.token_hex(6)}.part"
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def publish_series(
    batch_files: Sequence[str | Path],
    provenance_file: str | Path,
    products: Path,
    folder: Path,
    code: Mapping[str, Any],
    shared: bool = False,
    threads: int = 1,
) -> list[Path]:
    """Publish a variant's series.

    `code` joins the provenance. Tables with weeks that the new ones lack are kept under `superseded`.

    The products and the points are moved out of `work`, unless they are `shared` with another variant.
    """
    batches, made = list(map(BatchTables, batch_files)), read_json(provenance_file)
    waiting = dict[Path, Path]()
    for file, batch in zip(batch_files, batches, strict=True):
        waiting |= {folder / "products" / name: products / name for name in batch.products}
        points = f"points/{batch.first}.nc"
        waiting[folder / points] = outbox_beside(file) / points
    made["provenance"] |= code
    # Everything is written before anything is replaced, so a full disk leaves the last series whole.
    with _draft_folder(folder) as draft, second_process(threads > 1) as start:
        netcdf, provenance = draft / "series/series.nc", json.dumps(made["provenance"])
        await_netcdf = start(write_series_netcdf, netcdf, partial(_cells, batches), provenance)
        written = [*_write_tables(draft / "series", batches, made["notes"]), netcdf]
        try:
            await_netcdf()
        except RuntimeError as error:
            raise SlrpipeError(
                f"{folder}: the series could not be written; is the disk full? ({error})"
            ) from error
        written.append(draft / "provenance.json")
        write_json(written[-1], made["provenance"], indent=1)
        for target, source in waiting.items():
            deliver(source, target, keep=shared)
        remove_empty_folders((source.parent for source in waiting.values()), folder.parent)
        (folder / "series").mkdir(exist_ok=True)
        targets = [folder / path.relative_to(draft) for path in written]
        if _weeks_in(folder / "series/weeks.csv") - _weeks_in(draft / "series/weeks.csv"):
            keep_copies(folder.parent, targets)
        return [*waiting, *(path.replace(target) for path, target in zip(written, targets, strict=True))]
