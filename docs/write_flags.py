"""Write ``flags.md`` from the command's parser: ``python docs/write_flags.py``."""

from pathlib import Path

from sklearn_mvmr.cli import _parser

INTRODUCTION = """\
<!-- Made by write_flags.py from the parser. Change that, not this page. -->

# Flags

`sklearn-mvmr COMMAND --help` prints these too; `python -m sklearn_mvmr` is the same command.
"""


def usage(action):
    if action.nargs == 0:
        return ", ".join(action.option_strings)
    value = action.metavar or action.dest.upper()
    if action.choices and not action.metavar:
        value = f"{{{','.join(map(str, action.choices))}}}"
    return f"{action.option_strings[0]} {value}{'...' if action.nargs == '+' else ''}"


def page():
    """A flag that several commands share stands once."""
    commands, owners = _parser()._subparsers._group_actions[0].choices, {}
    for name, parser in commands.items():
        for action in parser._actions:
            if action.option_strings and action.dest != "help":
                owners.setdefault(f"| `{usage(action)}` | {action.help} |", []).append(f"`{name}`")
    lines = [INTRODUCTION]
    for names in sorted(set(map(tuple, owners.values())), key=lambda names: (len(names), names)):
        lines += [f"## {', '.join(names)}", "", "| Flag | Meaning |", "|---|---|"]
        lines += [*(row for row, own in owners.items() if tuple(own) == names), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("flags.md").write_text(page(), encoding="utf-8")
