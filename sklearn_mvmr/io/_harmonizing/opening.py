"""Opening every trait's file before any is read, and reporting all their faults at once."""

import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, delayed

from ..._utils.messages import find_name, listing
from .._files.cell_values import clean
from .._files.streaming import Stream
from .._files.whole_file import Source
from .._gwas.gwas_file import GwasFile, open_gwas
from .._gwas.recognition import studies_in_header
from .._gwas.rows import Subject
from .._tables.trait_names import as_list

MAX_STUDIES = 1000
Options = Mapping[str, Any]
T = TypeVar("T")


@dataclass
class TraitFiles:
    """Each trait's file, and the traits of each source that supplies all its studies.

    Traits with the same value in ``passes`` come from one file, and are read together.
    """

    files: dict[str, GwasFile]
    supplied: dict[str, list[str]]
    passes: dict[str, object]

    def supply_advice(self) -> str:
        return "".join(
            f" {name!r} supplied {listing(traits, 20)} as traits of their own, and each needs a "
            f"row for every variant. To use just one, pass study= "
            f"({self.files[traits[0]].subject.flag('study', traits[0])})."
            for name, traits in self.supplied.items()
        )


def for_each(
    names: Iterable[str], action: Callable[[str], T], n_jobs: int | None = None
) -> dict[str, T]:
    """The results by name; or one error, once all have been tried, with what went wrong in each.

    The workers are threads, since decompressing and parsing release the GIL.
    """

    def attempt(name: str) -> tuple[str, T | Exception]:
        try:
            return name, action(name)
        except (ValueError, OSError) as error:
            return name, error

    pool = Parallel(n_jobs=1 if n_jobs is None else n_jobs, backend="threading", batch_size=1)
    results = dict(pool(map(delayed(attempt), names)))
    errors = {name: one for name, one in results.items() if isinstance(one, Exception)}
    if not errors:
        return results
    first = next(iter(errors.values()))
    if len(errors) == 1:
        raise first
    lines = [f"- {name}: {error}" for name, error in errors.items()]
    kind = type(first) if isinstance(first, OSError) else ValueError
    raise kind("\n".join([f"{len(errors)} files cannot be read as they are.", *lines])) from None


def _checked_options(given: Mapping[str, Options], traits: list[str]) -> dict[str, Options]:
    parameters = inspect.signature(GwasFile).parameters.values()
    allowed = [*(one.name for one in parameters if one.kind is one.KEYWORD_ONLY), "all_studies"]
    for trait, options in given.items():
        if unknown := set(options) - set(allowed):
            raise ValueError(
                f"read_options[{trait!r}] takes {listing(allowed, 20)}; got "
                f"{listing(sorted(unknown))}."
            )
    return {find_name(name, traits, noun="trait", where="sources"): given[name] for name in given}


def _file(
    source: Source, trait: str, key: str, options: Options, stream: Stream | None = None
) -> GwasFile:
    own = {name: value for name, value in options.items() if name != "all_studies"}
    return GwasFile(source, trait, key, stream, **own)


def _identity(source: Source | None) -> object:
    if isinstance(source, str | os.PathLike):
        return Path(source).expanduser().resolve()
    return id(source)


def _pass_of(source: Source, options: Options) -> object:
    """What two traits must have in common to be read in one pass."""
    return _identity(source), _identity(options.get("variant_file")), options.get("encoding")


def _own_names(file: GwasFile) -> list[str]:
    whole = file.columns.format.supplies_all_studies and file.columns.study is None
    return file.studies_in_rows() if whole else []


def own_names(source: Source, name: str, options: Options) -> list[str]:
    """The traits in a file whose format is made to hold several, unless one has been chosen."""
    return _own_names(_file(source, name, name, options))


def _all_studies(source: Source, name: str, options: Options, stream: Stream) -> list[str]:
    asked = f"all_studies (--all-studies) was asked of {name!r}"
    if options.get("study") is not None:
        raise ValueError(f"{asked}, and so was one study. Give one of the two.")
    studies = studies_in_header(stream.header, stream.name, options.get("columns") or {})
    studies = studies or _file(source, name, name, options, stream).studies_in_rows()
    if not studies:
        raise ValueError(
            f"{asked}, but no column was found to tell studies apart. Name it, as in "
            f"columns={{'study': NAME}} ({Subject(name, name).flag('column', 'study=NAME')})."
        )
    return studies


def _open(source: Source, name: str, options: Options, is_outcome: bool) -> dict[str, GwasFile]:
    """The trait or traits of one source."""
    if options.get("all_studies"):
        stream = open_gwas(source, options)
        studies = _all_studies(source, name, options, stream)
    else:
        file = _file(source, name, name, options)
        stream, studies = file.stream, [] if is_outcome else _own_names(file)
        if len(studies) < 2:
            file.check()
            return {name: file}
    if len(studies) > MAX_STUDIES:
        raise ValueError(
            f"{name!r} holds {len(studies):,} studies, and one file may supply {MAX_STUDIES:,}. "
            "Choose one with study= (--study)."
        )
    files = {
        study: _file(source, study, name, {**options, "study": study}, stream) for study in studies
    }
    for file in files.values():
        file.check()
    return files


def open_files(
    sources: Mapping[str, Source],
    spelling: Mapping[str, str],
    outcomes: Collection[str],
    read_options: Mapping[str, Options],
) -> TraitFiles:
    """``spelling`` gives each source's trait name."""
    options = _checked_options(read_options, list(sources))

    def open_source(old: str) -> dict[str, GwasFile]:
        name = spelling[old]
        return _open(sources[old], name, options.get(old, {}), name in outcomes)

    by_source = for_each(spelling, open_source)
    opened = TraitFiles({}, {}, {})
    for old, files in by_source.items():
        if list(files) != [spelling[old]]:
            opened.supplied[spelling[old]] = list(files)
        for trait, file in files.items():
            if trait in opened.files:
                raise ValueError(
                    f"{file.name} and {opened.files[trait].name} both supply a trait named "
                    f"{trait!r}. Give each study as NAME=FILE, with study= (--study)."
                )
            opened.files[trait] = file
            opened.passes[trait] = _pass_of(sources[old], options.get(old, {}))
    return opened


def check_names(sources: Mapping[str, Source]) -> None:
    if not isinstance(sources, Mapping):
        raise ValueError("sources must map each trait's name to its file, as in {'LDL': 'ldl.gz'}.")
    for name in as_list(sources, "sources"):
        if not name or name != clean(name):
            raise ValueError(f"The trait name {name!r} is empty, or has spaces or marks around it.")
