"""Brings the data folder up to date with a project's `[[downloads]]`."""

from collections.abc import Callable, Sequence
from pathlib import Path

from accounts.problems import InputError, Problems, did_you_mean, refuse
from sam.fetch.boundaries import find_boundaries
from sam.fetch.ledger import Ledger
from sam.fetch.service import Service, UnavailableError
from sam.fetch.tables import Selection
from sam.project.downloads import Download
from sam.project.loading import load_project
from sam.project.settings import PROJECT_FILE, setting


def fetch(
    project_folder: Path,
    data: Path | None,
    server: str | None,
    refresh: bool,
    progress: Callable[[str], None],
) -> list[Path]:
    """Download the files that are lacking or out of date, or with `refresh` all of them.

    Returns the path of every file that the project lists. A download that fails does not stop
    the others, and all that failed are reported together.
    """
    file = project_folder if project_folder.is_file() else project_folder / PROJECT_FILE
    project = load_project(file)
    _check_names(project.downloads)
    service = Service(server, progress)
    ledger = Ledger(file.parent / project.data if data is None else data)
    problems = Problems()
    arrived: set[str] = set()
    for number, download in enumerate(project.downloads, 1):
        if download.regions_of and download.regions_of not in arrived:
            continue
        try:
            _update(service, ledger, download, refresh, setting(f"downloads[{number}]"))
            arrived.add(download.file)
        except InputError as error:
            problems.add_many(error.problems, len(error.problems))
            if isinstance(error, UnavailableError):
                break
    problems.raise_any()
    return [ledger.folder / download.file for download in project.downloads]


def _check_names(downloads: Sequence[Download]) -> None:
    if not downloads:
        remedy = 'Add [[downloads]], or start from "spatial-sam init --example eurostat"'
        raise refuse(PROJECT_FILE, "it lists nothing to download", remedy)
    problems = Problems()
    for number, download in enumerate(downloads, 1):
        where, earlier = setting(f"downloads[{number}]"), [d.file for d in downloads[: number - 1]]
        if download.file.casefold() in map(str.casefold, earlier):
            problems.add(where, f'an earlier download is "{download.file}" too', "Rename one")
        if download.regions_of and download.regions_of not in earlier:
            remedy = did_you_mean(download.regions_of, earlier, "Name the file of one above it")
            problems.add(where, f'no earlier download is "{download.regions_of}"', remedy)
    problems.raise_any()


def _update(
    service: Service, ledger: Ledger, download: Download, refresh: bool, where: str
) -> None:
    regions = _regions_wanted(ledger, download, where)
    request = download.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    if regions:
        request["regions_of"] = regions
    if not refresh and ledger.holds(download.file, request):
        day = ledger.entries[download.file].fetched.date()
        service.progress(f"Keeping {download.file}, fetched on {day}")
        return
    service.progress(f"Fetching {download.file}")
    if download.scale:
        reply = find_boundaries(service, download.scale, regions, where)
    else:
        reply, regions = Selection(service, download, regions, where).fetch()
    ledger.keep(download.file, request, reply, regions)


def _regions_wanted(ledger: Ledger, download: Download, where: str) -> list[str]:
    """The regions of the download that this one follows, at this one's level."""
    if not download.regions_of:
        return []
    codes = ledger.entries[download.regions_of].regions
    length = download.level + 2 if download.level else max(map(len, codes), default=2)
    if min(map(len, codes), default=0) < length:
        fault = f"the regions of {download.regions_of} are not all of NUTS level {length - 2}"
        raise refuse(where, fault, "Set level to the highest among them, or follow another file")
    return sorted({code[:length] for code in codes})
