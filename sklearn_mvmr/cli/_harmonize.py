"""``sklearn-mvmr harmonize``: one GWAS file per trait in, a wide table and its audit out."""

import argparse
import contextlib
import glob
import os
import re
from pathlib import Path
from typing import Any

from joblib import cpu_count

from .._utils.messages import find_name
from .._utils.progress import is_terminal
from ..io import SummaryStats, harmonize
from ..io._companions import (
    audit_path,
    correlation_author,
    correlation_path,
    notes_path,
    with_companions,
    write_notes,
)
from ..io._correlation_file import Author, write_correlation
from ..io._files.writing import all_or_none, check_replaceable, write_csv
from ..io._harmonizing.asked import LIST_NOT_CLUMPED, needs_panel
from ..io._harmonizing.candidates import read_instruments
from ..io._harmonizing.opening import own_names
from ._flags.harmonize import MOST_JOBS, PER_FILE, SWITCHES
from ._harmonize_account import account

_SUFFIXES = re.compile(
    r"(?i)(\.(gz|bgz|zst|bz2|xz|zip|txt|tsv|csv|tbl|vcf|ma|regenie|parquet|xlsx|h))+$"
)
# Options that take a number, which can hardly be the same for every file, with an example.
_NUMBERS = {"case_fraction": "CHD:0.05", "sample_size": "LDL:180000"}


def _expanded(arguments: list[str]) -> list[str]:
    """With each pattern such as ``traits/*.gz`` as its files: Windows' shells leave that to us."""
    found = []
    for argument in arguments:
        name, path = _named(argument)
        if os.path.exists(path := os.path.expanduser(path)) or not re.search(r"[*?]", path):
            found.append(argument)
        elif not (files := sorted(glob.glob(path.replace("[", "[[]")))):
            raise FileNotFoundError(f"No file matches {path}.")
        elif not argument.startswith(f"{name}="):
            found += files
        elif len(files) > 1:
            raise ValueError(f"{argument} gives one name to {len(files):,} files. Leave it out.")
        else:
            found.append(f"{name}={files[0]}")
    return found


def _named(argument: str) -> tuple[str, str]:
    name, separator, path = argument.partition("=")
    if separator and not Path(argument).exists():
        return name, path
    return _SUFFIXES.sub("", Path(argument).name), argument


def _addressed(text: str, traits: list[str]) -> tuple[list[str], str]:
    """The traits that ``[TRAIT:]VALUE`` is for, and the value."""
    if os.path.splitdrive(text)[0] and os.path.exists(text):  # C: may be a trait's name too.
        return traits, text
    for trait in sorted(traits, key=len, reverse=True):
        if text.startswith(f"{trait}:"):
            return [trait], text[len(trait) + 1 :]
    name, separator, value = text.partition(":")
    if separator and not Path(text).exists():
        return [find_name(name, traits, noun="trait", where="The command")], value
    return traits, text


def _read_options(args: argparse.Namespace, traits: list[str]) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {trait: {} for trait in traits}

    def put(target: dict[str, Any], key: str, value: object, trait: str) -> None:
        if target.setdefault(key, value) != value:
            raise ValueError(f"{key} is given twice for {trait!r}.")

    for meaning, column in args.column:
        targets, meaning = _addressed(meaning, traits)
        for trait in targets:
            put(options[trait].setdefault("columns", {}), meaning, column, trait)
    for option in PER_FILE:
        for text in getattr(args, option):
            targets, value = _addressed(text, traits)
            if option in _NUMBERS and (targets is traits or not _is_float(value)):
                raise ValueError(
                    f"--{option.replace('_', '-')} takes TRAIT:{PER_FILE[option][0]}, as in "
                    f"{_NUMBERS[option]}; got {text}."
                )
            for trait in targets:
                put(options[trait], option, float(value) if option in _NUMBERS else value, trait)
    for option in SWITCHES:
        for name in getattr(args, option):
            options[find_name(name, traits, noun="trait", where="The command")][option] = True
    return options


def _is_float(text: str) -> bool:
    return bool(re.fullmatch(r"(\d+\.?\d*|\.\d+)(e-?\d+)?", text))


def _outcome_name(
    argument: str, sources: dict[str, str], options: dict[str, dict[str, Any]]
) -> str:
    """Where a TwoSampleMR file supplies several traits by name, so does the outcome's file."""
    name, path = _named(argument)
    with contextlib.suppress(ValueError, OSError):  # harmonize reports these, for all files at once
        if path == argument and len(own := own_names(path, name, options[name])) == 1:
            others = [own_names(sources[one], one, options[one]) for one in sources if one != name]
            taken = {*sources, *(trait for found in others for trait in found)}
            if any(len(found) > 1 for found in others) and own[0] not in taken:
                return own[0]
    return name


def _panel_options(args: argparse.Namespace) -> dict[str, Any]:
    """A flag is refused where it would do nothing, even with its default value."""
    given = {name: getattr(args, name) for name in ("clump_r2", "proxy_r2")}
    given = {name: value for name, value in given.items() if value is not None}
    if given and args.reference is None:
        raise needs_panel(next(iter(given)))
    if "clump_r2" in given and args.instruments:
        raise ValueError(LIST_NOT_CLUMPED)
    return given | {"reference": args.reference} | ({"proxy_r2": None} if args.no_proxies else {})


def run(args: argparse.Namespace) -> None:
    for role in ["exposure", "outcome", "covariates"]:
        setattr(args, role, _expanded(getattr(args, role)))
    named = [_named(text) for text in (*args.exposure, *args.outcome, *args.covariates)]
    sources = dict(named)
    names = [name for name, _ in named]
    if len(sources) < len(named):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"Two files have the trait name {repeated!r}. Give each as NAME=FILE.")
    if args.out.suffix.lower() != ".csv":
        raise ValueError(f"--out names a CSV file, so it must end in .csv; got {args.out}.")
    options = _read_options(args, names)
    inputs = [
        *sources.values(),
        args.instruments,
        *(o.get("variant_file") for o in options.values()),
    ]
    outputs = [args.out, *(path(args.out) for path in (audit_path, notes_path, correlation_path))]
    # Only a matrix that is known for ours may be replaced.
    author = correlation_author(args.out)
    if author in (Author.USER, Author.UNKNOWN):
        outputs.pop()
    for path in outputs:
        if path.resolve() in [Path(one).expanduser().resolve() for one in inputs if one]:
            raise ValueError(f"{path} is one of the input files. Choose another --out.")
        check_replaceable(path, force=args.force)

    n_exposures, outcomes = len(args.exposure), []
    for argument in args.outcome:
        old, new = _named(argument)[0], _outcome_name(argument, sources, options)
        sources[new], options[new] = sources.pop(old), options.pop(old)
        outcomes.append(new)
    data = harmonize(
        sources,
        exposure=names[:n_exposures],
        outcome=outcomes,
        instruments_for=args.instruments_for,
        region=args.region,
        own_rows=args.own_rows,
        instruments=read_instruments(args.instruments) if args.instruments else None,
        p_threshold=args.p_threshold,
        distance_kb=args.distance_kb,
        match=args.match,
        palindromic=args.palindromic,
        palindromic_maf=args.palindromic_maf,
        max_missing=args.max_missing,
        read_options=options,
        n_jobs=min(cpu_count(), MOST_JOBS) if args.jobs is None else args.jobs,
        progress=is_terminal() and not args.no_progress,
        **_panel_options(args),
    )
    *others, last = map(str, _write(data, outputs, args.force))
    print(*account(data, outcomes), sep="\n")
    if args.p_threshold is not None and args.reference is None:
        print("Pruning by distance is no substitute for LD clumping: see --reference.")
    print(f"Wrote {', '.join(others)} and {last}.")
    if author is Author.USER:
        print(
            f"{correlation_path(args.out)} is your own, so it was left as it is, and fit will use "
            "it. To have an estimate instead, move it away and harmonise again."
        )
    elif author is Author.UNKNOWN:
        print(
            f"{correlation_path(args.out)} may be yours or an earlier run's. It was left as it is, "
            "and fit will not use it unasked. Move it away and harmonise again."
        )


def _write(data: SummaryStats, paths: list[Path], force: bool) -> list[Path]:
    """Write the table, audit, notes and any correlation, all or none; give the paths written.

    ``paths`` lacks the correlation's if the file there is not ours.
    """
    table, audit, notes, *matrix = paths
    with all_or_none(paths) as new:
        write_csv(with_companions(data), new[table])
        write_csv(data.audit, new[audit])
        write_notes(data, new[notes])
        if matrix and data.trait_correlation is not None:
            write_correlation(data.trait_correlation, new[matrix[0]])
        for path in paths:
            check_replaceable(path, force=force)
        return [path for path in paths if new[path].exists()]
