"""The example files: configs/ in a checkout, and its copy in an installed package."""

from pathlib import Path

from sigraim.errors import InputError, closest

_PACKAGE = Path(__file__).parents[1]


def examples() -> dict[str, Path]:
    """Each example by its name, such as "position/world". Those outside a folder come first."""
    installed = _PACKAGE / "_examples"
    root = installed if installed.is_dir() else _PACKAGE.parent / "configs"
    files = sorted(root.rglob("*.toml"), key=lambda file: (file.parent, file.stem))
    return {file.relative_to(root).with_suffix("").as_posix(): file for file in files}


def find_example(name: str) -> Path:
    """Also takes the name as a path in configs/, or without its folder."""
    known = examples()
    short = {file.stem: file for file in known.values()}
    wanted = name.strip().lower().replace("\\", "/").removeprefix("configs/").removesuffix(".toml")
    if file := known.get(wanted) or short.get(wanted):
        return file
    nearest = closest(wanted, [*known, *short])
    hint = f'Did you mean "{nearest}"? ' if nearest else ""
    message = f'there is no example "{name[:40]}". {hint}"sigraim init --list" names them.'
    raise InputError(message, key="--example")


def companions(example: Path) -> list[Path]:
    """The data files beside an example that it mentions."""
    text = example.read_text(encoding="utf-8")
    beside = sorted(file for file in example.parent.iterdir() if file.is_file())
    return [file for file in beside if file.suffix != ".toml" and file.name in text]
