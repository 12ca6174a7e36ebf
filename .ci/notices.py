"""Writes THIRD-PARTY-NOTICES.txt: the licence notices of the crates in the command and in the wheel.

Run `python3 .ci/notices.py` after a change of dependencies. `--check` only says whether that is needed.
"""

import argparse
import json
import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOTICES = ROOT / "THIRD-PARTY-NOTICES.txt"

#: Between them, these use every crate that some system needs.
TARGETS = ("x86_64-unknown-linux-gnu", "aarch64-apple-darwin", "x86_64-pc-windows-msvc")

NOTICE_FILE = re.compile(r"licen[sc]e|copying|copyright|notice|unlicense", re.IGNORECASE)

#: The files of the licences that may be offered in place of MIT.
ALTERNATIVE = re.compile(r"apache|unlicense|zlib|0bsd", re.IGNORECASE)

#: What is in these folders is not compiled into a program.
NOT_COMPILED = {"benches", "examples", "tests", "test", "ci", ".github"}

INTRODUCTION = """\
THIRD-PARTY NOTICES

The sunjitter command and Python package contain the Rust standard library
(MIT, copyright The Rust Project Contributors) and the crates below, some of
them on one operating system only. Where a crate offers MIT among other
licences, it is used under MIT. Each crate's source is at
https://crates.io/crates/NAME.
"""

RULE = "=" * 78


@dataclass(frozen=True)
class Crate:
    """A dependency, as `cargo metadata` describes it."""

    name: str
    license: str
    authors: tuple[str, ...]
    folder: Path

    def notices(self) -> list[str]:
        """The texts that must go with it, such as those of a font or of data that it includes."""
        files = sorted(
            (path.relative_to(self.folder).as_posix(), path)
            for path in self.folder.rglob("*")
            if any(map(NOTICE_FILE.match, path.relative_to(self.folder).parts[-2:]))
            and path.is_file()
            and path.suffix != ".rs"
        )
        files = [(name, path) for name, path in files if not NOT_COMPILED & set(name.split("/"))]
        if "AND" not in self.license and any("MIT" in name.upper() for name, _ in files):
            files = [(name, path) for name, path in files if not ALTERNATIVE.search(name)]
        texts = [path.read_text("utf-8", errors="replace") for _, path in files]
        return ["\n".join(line.rstrip() for line in text.splitlines()).strip("\n") for text in texts]

    def standard_notice(self) -> str:
        """The MIT licence in its authors' names, for a crate that was packaged without a licence file."""
        if "MIT" not in self.license or "AND" in self.license:
            sys.exit(f"{self.name} has no licence file, and is not under MIT: find its notice")
        ours = (ROOT / "LICENSE").read_text("utf-8")
        authors = ", ".join(author.partition(" <")[0] for author in self.authors)
        terms = ours[ours.index("Permission is hereby granted") :].strip()
        return f"Copyright (c) {authors or f'the authors of {self.name}'}\n\n{terms}"


def cargo(*words: str) -> str:
    """The output of a cargo command, which leaves Cargo.lock as it is."""
    return subprocess.check_output(["cargo", *words, "--locked"], cwd=ROOT, encoding="utf-8")


def linked_crates() -> list[Crate]:
    """The dependencies whose code is linked in, which leaves out macros and the tests' crates."""
    # `cargo metadata` also lists optional dependencies that no feature turns on, so the tree chooses.
    targets = [f"--target={target}" for target in TARGETS]
    tree = cargo("tree", "--workspace", "--edges=normal,no-proc-macro", "--prefix=none", *targets)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    platforms = [f"--filter-platform={target}" for target in TARGETS]
    packages = json.loads(cargo("metadata", "--format-version=1", *platforms))["packages"]
    return [
        Crate(
            it["name"], it["license"] or "see below", tuple(it["authors"]), Path(it["manifest_path"]).parent
        )
        for it in sorted(packages, key=lambda it: (it["name"], it["version"]))
        if it["source"] and (it["name"], f"v{it['version']}") in linked
    ]


def document(crates: list[Crate]) -> str:
    """Each distinct text once, under the crates that have it."""
    users: defaultdict[str, dict[str, None]] = defaultdict(dict)
    texts: dict[str, str] = {}
    for crate in crates:
        for text in crate.notices() or [crate.standard_notice()]:
            wording = " ".join(text.split())
            texts.setdefault(wording, text)
            users[wording][f"{crate.name} ({crate.license})"] = None
    sections = ("\n".join([RULE, *users[wording], RULE, "", text, ""]) for wording, text in texts.items())
    return "\n".join([INTRODUCTION, *sections])


def main() -> None:
    """Writes the file, or checks it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if the file is out of date")
    check, text = parser.parse_args().check, document(linked_crates())
    if not check:
        NOTICES.write_text(text, "utf-8", newline="\n")
    elif not NOTICES.exists() or NOTICES.read_text("utf-8") != text:
        sys.exit(f"{NOTICES.name} is out of date: run python3 .ci/notices.py")


if __name__ == "__main__":
    main()
